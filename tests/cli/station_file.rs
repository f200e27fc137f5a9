//! A station file, as logs store it and as programs hold it. No port is opened.

use std::sync::Arc;

use nitpick_instruments::script::Script;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::Datasheet;
use nitpick_station::Bench;
use nitpick_station::config::StationFile;

use crate::support::{Desk, project};

fn bench(file: &StationFile) -> Bench {
    let sheet = Datasheet::load("atm0500m27k").unwrap();
    Bench::wire(file.rack(), sheet, Arc::new(Script::default()))
}

fn stand_ins() -> StationFile {
    StationFile::read(&project("fixtures/format-2/stand-ins.toml")).unwrap()
}

#[test]
fn a_station_is_stored_in_the_bytes_that_a_release_gave_it() {
    let rack = stand_ins().rack();
    let station = serde_json::to_string(&rack.station()).unwrap();
    let addenda = serde_json::to_string(&rack.addenda()).unwrap();
    // The text of a built-in model may be corrected.
    let (addenda, _models) = addenda.split_once(",\"files\":").unwrap();
    let released = std::fs::read_to_string(project("fixtures/format-2/stand-ins.txt")).unwrap();
    assert_eq!(
        Vec::from_iter(released.lines()),
        [station, format!("{addenda}}}")]
    );
}

#[test]
fn a_change_to_a_bench_s_station_takes_effect_and_loses_nothing_else() {
    let mut bench = bench(&stand_ins());
    bench.station.supplies["second"].driver = SupplyModel::E36312a;
    let rack = bench.rack();
    let title = |supply| rack.supply_model(supply).unwrap().title.clone();
    assert!(title("second").contains("E36312A"));
    assert!(title("first").contains("GPP"));
}

#[test]
fn two_slots_can_have_windows_on_two_monitors_and_not_on_one() {
    let desk = Desk::new();
    for (monitor, is_accepted) in [(2, true), (1, false)] {
        desk.write(
            "s.toml",
            format!(
                "format = 1\nname = 's'\nsupplies = {{}}\nrails = {{}}\npatterns.driver = 'window'\n\
                 [slots.1]\n[slots.2]\npatterns.monitor = {monitor}\n"
            ),
        );
        let [first, mut second] =
            [1, 2].map(|slot| bench(&StationFile::read_slot(&desk.path("s.toml"), slot).unwrap()));
        assert_eq!(second.share_with(&first).is_ok(), is_accepted, "{monitor}");
    }
}

#[test]
fn a_misspelt_table_is_named_before_the_one_that_it_leaves_missing() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "format = 1\nname = 's'\npatterns.driver = 'operator'\npowr.driver = 'operator'\n",
    );
    let problem = StationFile::read(&desk.path("s.toml")).err().unwrap();
    assert_eq!(problem.cure, "did you mean `power`?");
}
