//! What `nitpick-records` gained.

use std::fmt::Debug;
use std::path::Path;

use nitpick_metrology::process::Rules;
use nitpick_records::factory::{Admission, Broker, Mes};
use nitpick_records::gauge::{Crossed, TypeOne};
use nitpick_records::lot::Lot;
use nitpick_records::shared::{Server, Shared};
use nitpick_records::stats::{Overview, Tally};
use nitpick_records::{Entry, Filter, Language, LimitsDigest, Store, Summary, report};
use nitpick_sim::{Fault, Setup};
use nitpick_spec::sampling::{ClassResult, Decision};
use nitpick_spec::{Class, Profile, Verdict};
use nitpick_station::config::Factory;
use nitpick_station::log::Log;
use nitpick_station::{Filed, Session};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::common::{assert_near, bench, context, run, sheet};
use crate::is;

/// A good unit in slot 1, and a dim one in slot 2.
async fn two_units(folder: &Path) -> Vec<Filed> {
    let ((sim, bench), context) = (bench(&Setup::default()), context(folder));
    let mut filed = Vec::new();
    for (slot, serial, faults) in [(1, "A1", &[][..]), (2, "A2", &[Fault::Dim])] {
        sim.load(serial, faults);
        let session = Session::start(&bench, &context, run(serial)).unwrap();
        session.enter_slot(slot, 0.0);
        filed.push(session.test().await.filed);
    }
    filed
}

fn simulated() -> Filter {
    Filter {
        simulated: true,
        ..Filter::default()
    }
}

#[tokio::test(start_paused = true)]
async fn an_index_gives_entries_and_those_give_a_lot_and_an_overview() {
    let folder = tempfile::tempdir().unwrap();
    two_units(folder.path()).await;
    let store = Store::read(&folder.path().join("out")).unwrap();
    let entries = store.entries(&simulated()).unwrap();
    let [good, dim] = &entries[..] else {
        panic!("{entries:?}");
    };
    assert_eq!((good.slot, dim.slot), (Some(1), Some(2)));
    assert_eq!(
        (good.operator.as_deref(), good.is_cut),
        (Some("OP-7"), false)
    );
    assert_eq!(dim.summary.verdict, Verdict::Fail);
    assert!(good.order() < dim.order());
    assert!(
        good.passed
            .as_ref()
            .unwrap()
            .contains(&"doubled".to_owned())
    );

    let mut tally = Tally::default();
    for entry in &entries {
        tally.add(entry.summary.clone());
    }
    let overview: Overview = tally.overview(Rules::default());
    assert_eq!(overview.stats.first_pass_yield, Some(50.0));
    assert_eq!(overview.rules, [1, 2, 3]);
    let mut histograms = overview.histograms.iter();
    let luminance = histograms.find(|one| one.check == "luminance").unwrap();
    assert_eq!(luminance.min, Some(400.0));
    assert_eq!(luminance.counts.iter().sum::<u64>(), 2);
    assert!(report::overview_in(&overview, &Language::default()).contains("doubled"));

    let mut lot = Lot::new(entries, &sheet());
    lot.doubt_damaged(store.damaged(), &simulated());
    assert_eq!(lot.doubts, [""; 0]);
    assert!(lot.units["A1"].is_empty());
    assert_eq!(lot.units["A2"]["luminance"], Class::Major);
}

#[tokio::test(start_paused = true)]
async fn a_run_that_is_entered_waits_in_each_outbox() {
    let (folder, index) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let filed = two_units(folder.path()).await.remove(0);
    let path = Path::new(filed.record.log.as_ref().unwrap());
    let log = Log::read(path, false).unwrap();
    assert_eq!(Summary::of_log(&log, path).serial, "A1");
    let chinese = Language::load("zh").unwrap();
    assert!(report::report_in(&log, folder.path(), &chinese).contains("亮度"));

    let limits = LimitsDigest::of(&sheet());
    let entry = Entry::of_run(&filed.header, &filed.record, log.made(), &limits);
    let mut store = Store::open_at_once(index.path()).unwrap();
    store.enter(vec![entry.clone()]).unwrap();
    assert_eq!(store.entries(&simulated()).unwrap(), [entry]);

    // Neither connects until it sends.
    let keys =
        "mes.url = 'http://mes.example'\nmqtt = { url = 'mqtt://broker.example', topic = 't' }";
    std::fs::write(index.path().join("factory.toml"), keys).unwrap();
    let factory = Factory::read(&index.path().join("factory.toml")).unwrap();
    let mes = Mes::new(&factory.mes.unwrap()).unwrap();
    let broker = Broker::new(&factory.mqtt.unwrap()).unwrap();
    assert_eq!(mes.unsent(&store).unwrap(), 1);
    assert_eq!(broker.unsent(&store).unwrap(), 1);
}

#[test]
fn a_gauge_study_parts_the_variance() {
    // Trials lie 1 either side of their mean, the units 10 apart and the operators 4.
    let values = [
        vec![vec![9.0, 11.0], vec![13.0, 15.0]],
        vec![vec![19.0, 21.0], vec![23.0, 25.0]],
    ];
    let squares = Crossed::new(&values, Some(60.0)).unwrap().mean_squares;
    assert_eq!(
        [
            squares.part,
            squares.operator,
            squares.interaction,
            squares.error
        ],
        [200.0, 32.0, 0.0, 2.0]
    );

    let one = TypeOne::new(&[9.0, 10.0, 11.0], 10.0, Some(60.0)).unwrap();
    assert_eq!((one.count, one.mean, one.s), (3, 10.0, 1.0));
    // A fifth of the tolerance, over six deviations.
    assert_near(one.cg.unwrap(), 2.0, 1e-9);
}

#[test]
fn a_language_translates_what_it_has_a_phrase_for() {
    let chinese = Language::load("zh-CN").unwrap();
    assert_eq!(chinese.say("luminance"), "亮度");
    assert_eq!(chinese.say("no such phrase"), "no such phrase");
    assert_eq!(Language::default().tag(), "en");
    assert!(Language::names().any(|name| name == "zh"));
}

implements!(Entry: Clone, Debug, DeserializeOwned, From<Summary>, PartialEq, Send, Serialize, Sync);
implements!(Overview: Send, Serialize, Sync);
implements!(Language: Send, Sync);

#[expect(dead_code)]
fn signatures(admission: Admission, study: Crossed, server: Server, filter: Filter) {
    is::<(bool, Option<String>)>((admission.allow, admission.reason));
    is::<(f64, Option<u64>)>((study.variance.grr, study.ndc));
    is::<fn(&Mes, &str, &serde_json::Value) -> anyhow::Result<Admission>>(Mes::ask);
    is::<fn(&Mes, &mut Store) -> anyhow::Result<usize>>(Mes::send);
    is::<fn(&Broker, &mut Store) -> anyhow::Result<usize>>(Broker::send);
    is::<fn(&Shared) -> anyhow::Result<()>>(Shared::refusals);
    is::<fn(&mut Shared, &mut Store) -> anyhow::Result<Option<usize>>>(Shared::send_batch);
    is::<fn(&Lot, &[ClassResult]) -> Decision>(Lot::decision);
    is::<fn(&str, u64, &Profile, &Lot, &[ClassResult], &Language) -> String>(report::lot);
    is::<anyhow::Result<()>>(server.attend(
        move |shared, report| shared.each_entry(&filter, report),
        &mut is::<Entry>,
    ));
}
