//! The public items of `nitpick-records`.

use nitpick_metrology::process::{Alarm, Control};
use nitpick_records::export::Sheet;
use nitpick_records::junit::{Outcome, Suite};
use nitpick_records::shared::{Server, Shared};
use nitpick_records::stats::{
    Cause, Characteristic, MAP_COLUMNS, MAP_ROWS, StationStats, Stats, Tally,
};
use nitpick_records::{Filter, Store, Summary};
use nitpick_spec::Record;
use nitpick_spec::document::Problem;
use nitpick_station::log::Log;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::Path;

use crate::is;

fn call_openhtf(log: &Log) {
    is::<serde_json::Value>(nitpick_records::export::openhtf(log));
}

fn sheet_add(this: &mut Sheet, record: &Record) {
    Sheet::add(this, record);
}

fn sheet_csv(this: &Sheet) {
    is::<anyhow::Result<Vec<u8>>>(Sheet::csv(this));
}

fn sheet_xlsx(this: &Sheet) {
    is::<anyhow::Result<Vec<u8>>>(Sheet::xlsx(this));
}

implements!(Sheet: Default, Send, Sync);

fn call_suite(record: &Record) {
    is::<Suite>(nitpick_records::export::suite(record));
}

fn match_outcome(this: Outcome) {
    match this {
        Outcome::Failed(a0) => is::<String>(a0),
        Outcome::Error(a0) => is::<String>(a0),
        Outcome::Skipped(a0) => is::<String>(a0),
        Outcome::Passed => {}
    }
}

implements!(Outcome: Send, Sync);

fn build_suite(name: String, cases: Vec<(String, Outcome)>) {
    is(Suite { name, cases });
}

implements!(Suite: Send, Sync);

fn call_render(suites: &[Suite]) {
    is::<String>(nitpick_records::junit::render(suites));
}

fn call_overview(stats: &Stats) {
    is::<String>(nitpick_records::report::overview(stats));
}

fn call_report(log: &Log, folder: &Path) {
    is::<String>(nitpick_records::report::report(log, folder));
}

fn server_parse(url: &str) {
    is::<anyhow::Result<Server, Problem>>(Server::parse(url));
}

fn server_connect(this: &Server) {
    is::<anyhow::Result<Shared>>(Server::connect(this));
}

implements!(Server: Clone, Send, Sync);

fn shared_send(this: &mut Shared, store: &mut Store) {
    is::<anyhow::Result<usize>>(Shared::send(this, store));
}

fn shared_each(this: &mut Shared, filter: &Filter, visit: &mut dyn FnMut(Summary)) {
    is::<anyhow::Result<()>>(Shared::each(this, filter, visit));
}

implements!(Shared: Send);

fn build_cause(check: String, units: u64) {
    is(Cause { check, units });
}

implements!(Cause: Debug, Send, Serialize, Sync);

fn build_characteristic(
    profile: String,
    check: String,
    count: usize,
    mean: f64,
    deviation: f64,
    cp: Option<f64>,
    cpk: Option<f64>,
    control: Control,
    alarms: Vec<Alarm>,
    recent: Vec<f64>,
) {
    is(Characteristic {
        profile,
        check,
        count,
        mean,
        deviation,
        cp,
        cpk,
        control,
        alarms,
        recent,
    });
}

implements!(Characteristic: Debug, Send, Serialize, Sync);

fn fields_of_station_stats(this: &mut StationStats) {
    is::<&mut u64>(&mut this.units);
    is::<&mut f64>(&mut this.first_pass_yield);
    is::<&mut u64>(&mut this.errors);
    is::<&mut BTreeMap<String, f64>>(&mut this.means);
}

fn station_stats_describe(this: &StationStats) {
    is::<String>(StationStats::describe(this));
}

implements!(StationStats: Debug, Default, Send, Serialize, Sync);

fn build_stats(
    runs: u64,
    units: u64,
    errors: u64,
    includes_simulated: bool,
    first_pass_yield: Option<f64>,
    final_yield: Option<f64>,
    test_s: Option<f64>,
    takt_s: Option<f64>,
    pareto: Vec<Cause>,
    characteristics: Vec<Characteristic>,
    defect_map: [[u32; 12]; 8],
    stations: BTreeMap<String, StationStats>,
) {
    is(Stats {
        runs,
        units,
        errors,
        includes_simulated,
        first_pass_yield,
        final_yield,
        test_s,
        takt_s,
        pareto,
        characteristics,
        defect_map,
        stations,
    });
}

fn stats_headlines(this: &Stats) {
    is::<[(&'static str, String); 5]>(Stats::headlines(this));
}

implements!(Stats: Debug, Default, Send, Serialize, Sync);

fn tally_add(this: &mut Tally, run: Summary) {
    Tally::add(this, run);
}

fn tally_finish(this: Tally) {
    is::<Stats>(Tally::finish(this));
}

implements!(Tally: Default, Send, Sync);

fn store_open(out: &Path) {
    is::<anyhow::Result<Store>>(Store::open(out));
}

fn store_remove(out: &Path) {
    Store::remove(out);
}

fn store_catch_up(this: &mut Store, out: &Path) {
    is::<anyhow::Result<Vec<Problem>>>(Store::catch_up(this, out));
}

fn store_add(this: &mut Store, runs: &[Summary]) {
    is::<anyhow::Result<()>>(Store::add(this, runs));
}

fn store_each(this: &Store, filter: &Filter, visit: &mut dyn FnMut(Summary)) {
    is::<anyhow::Result<()>>(Store::each(this, filter, visit));
}

fn store_latest(this: &Store, filter: &Filter, most: u32) {
    is::<anyhow::Result<Vec<Summary>>>(Store::latest(this, filter, most));
}

fn store_unsent(this: &Store) {
    is::<anyhow::Result<u32>>(Store::unsent(this));
}

implements!(Store: Send);

fn build_filter(
    id: Option<String>,
    serial: Option<String>,
    lot: Option<String>,
    profile: Option<String>,
    station: Option<String>,
    since: Option<String>,
    before: Option<String>,
    simulated: bool,
    all: bool,
) {
    is(Filter {
        id,
        serial,
        lot,
        profile,
        station,
        since,
        before,
        simulated,
        all,
    });
}

fn filter_takes(this: &Filter, run: &Summary) {
    is::<bool>(Filter::takes(this, run));
}

implements!(Filter: Clone, Debug, Default, DeserializeOwned, Send, Sync);

fn constants() {
    is::<usize>(MAP_COLUMNS);
    is::<usize>(MAP_ROWS);
}

fn read_summary(this: nitpick_records::Summary) {
    let nitpick_records::Summary {
        id,
        serial,
        lot,
        profile,
        station,
        started,
        kind,
        simulated,
        verdict,
        seconds,
        log,
        failures,
        values,
        defects,
    } = this;
    is::<[String; 6]>([id, serial, profile, station, started, log]);
    is::<(Option<String>, bool, f64, Vec<[f32; 2]>)>((lot, simulated, seconds, defects));
    is::<(nitpick_spec::RunKind, nitpick_spec::Verdict)>((kind, verdict));
    is::<Vec<(String, nitpick_spec::Class)>>(failures);
    is::<(&String, f64, Option<f64>, Option<f64>)>((
        &values[0].0,
        values[0].1,
        values[0].2,
        values[0].3,
    ));
}

fn summary_new(header: &nitpick_station::log::Header, record: &nitpick_spec::Record) {
    is::<bool>(nitpick_records::Summary::new(header, record, 1.0).is_conclusive());
}

fn summary_of_log(log: &nitpick_station::log::Log, path: &std::path::Path) {
    is::<nitpick_records::Summary>(nitpick_records::Summary::of_log(log, path));
}
