//! The public items of `nitpick-station`.

use indexmap::IndexMap;
use jiff::civil::Date;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{Address, Event, Operator, Overrides, Request, Wiring};
use nitpick_spec::document::{Layer, Mistake, Problem};
use nitpick_spec::profile::Profile;
use nitpick_spec::{
    Direction, Measurement, Observation, Pattern, Place, Reading, Record, Run, Stop,
};
use nitpick_station::config::{
    Ambient, Board, Camera, CameraDriver, Feed, Generator, Golden, Keep, Meter, Mover, Patterns,
    Relay, Relays, Scope, Stage, Station, StationFile, Supply, Turntable,
};
use nitpick_station::log::{Call, FILE_NAME, FRAMES_FOLDER, Header, Listener, Log, Progress, Span};
use nitpick_station::plan::{BACKLIGHT, Step};
use nitpick_station::recovery::BenchLock;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};
use nitpick_vision::{Findings, Frame};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use crate::is;

fn build_station(
    format: u32,
    name: String,
    simulated: bool,
    meter: Option<Meter>,
    probes: IndexMap<String, Meter>,
    supplies: IndexMap<String, Supply>,
    rails: IndexMap<String, Feed>,
    relays: Option<Relays>,
    lines: IndexMap<String, Relay>,
    ambient: Option<Ambient>,
    patterns: Patterns,
    board: Option<Board>,
    stage: Option<Stage>,
    turntable: Option<Turntable>,
    scope: Option<Scope>,
    camera: Option<Camera>,
    calibration_due: IndexMap<String, Date>,
    golden: IndexMap<String, Golden>,
    waive: IndexMap<Measurement, String>,
    waive_bounds: IndexMap<String, String>,
) {
    is(Station {
        format,
        name,
        simulated,
        meter,
        probes,
        supplies,
        rails,
        relays,
        lines,
        ambient,
        patterns,
        board,
        stage,
        turntable,
        scope,
        camera,
        calibration_due,
        golden,
        waive,
        waive_bounds,
    });
}

fn station_fits(this: &Station, profile: &Profile, plan: Option<&str>) {
    is::<Result<(), Mistake>>(Station::fits(this, profile, plan));
}

implements!(Station: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_meter(
    driver: MeterModel,
    port: Address,
    serial: Overrides,
    floor: Option<f64>,
    probe: Option<u8>,
    keep_sync: bool,
    skip_spectrum: bool,
    zero_by_hand: bool,
    corrections: IndexMap<String, [[f64; 3]; 3]>,
) {
    is(Meter {
        driver,
        port,
        serial,
        floor,
        probe,
        keep_sync,
        skip_spectrum,
        zero_by_hand,
        corrections,
    });
}

implements!(Meter: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_supply(driver: SupplyModel, port: Address, serial: Overrides, unit: u8) {
    is(Supply {
        driver,
        port,
        serial,
        unit,
    });
}

implements!(Supply: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_feed(supply: String, channel: u8, reversed: bool) {
    is(Feed {
        supply,
        channel,
        reversed,
    });
}

implements!(Feed: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_relays(port: Address, serial: Overrides, unit: u8) {
    is(Relays { port, serial, unit });
}

implements!(Relays: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_relay(channel: Option<u8>, tied: Option<String>) {
    is(Relay { channel, tied });
}

implements!(Relay: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_ambient(port: Address, serial: Overrides, unit: u8, counts_per_unit: f64) {
    is(Ambient {
        port,
        serial,
        unit,
        counts_per_unit,
    });
}

implements!(Ambient: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_generator(this: Generator) {
    match this {
        Generator::PGenerator
        | Generator::Resolve
        | Generator::Framebuffer
        | Generator::Command => {}
    }
}

fn generator_name(this: Generator) {
    is::<&'static str>(Generator::name(this));
}

implements!(Generator: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_patterns(
    driver: Generator,
    port: Option<Address>,
    command: Vec<String>,
    images: Option<String>,
    settle_ms: f64,
) {
    is(Patterns {
        driver,
        port,
        command,
        images,
        settle_ms,
    });
}

implements!(Patterns: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_board(command: Vec<String>) {
    is(Board { command });
}

implements!(Board: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_mover(this: Mover) {
    match this {
        Mover::Grbl | Mover::Operator => {}
    }
}

fn mover_name(this: Mover) {
    is::<&'static str>(Mover::name(this));
}

implements!(Mover: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_stage(
    driver: Mover,
    port: Option<Address>,
    serial: Overrides,
    centre_mm: [f64; 2],
    flip: [bool; 2],
    travel_mm: [f64; 2],
    park_mm: Option<[f64; 2]>,
) {
    is(Stage {
        driver,
        port,
        serial,
        centre_mm,
        flip,
        travel_mm,
        park_mm,
    });
}

implements!(Stage: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_turntable(
    driver: Mover,
    port: Option<Address>,
    serial: Overrides,
    upright_deg: [f64; 2],
    reach_deg: f64,
) {
    is(Turntable {
        driver,
        port,
        serial,
        upright_deg,
        reach_deg,
    });
}

implements!(Turntable: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_scope(port: Address, channel: u8, white_v: f64, latency_ms: f64) {
    is(Scope {
        port,
        channel,
        white_v,
        latency_ms,
    });
}

implements!(Scope: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_camera_driver(this: CameraDriver) {
    match this {
        CameraDriver::GenICam | CameraDriver::Command | CameraDriver::Sim => {}
    }
}

fn camera_driver_name(this: CameraDriver) {
    is::<&'static str>(CameraDriver::name(this));
}

implements!(CameraDriver: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_keep(this: Keep) {
    match this {
        Keep::All | Keep::Failing | Keep::None => {}
    }
}

fn keep_name(this: Keep) {
    is::<&'static str>(Keep::name(this));
}

implements!(Keep: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_camera(
    driver: CameraDriver,
    address: Option<String>,
    command: Vec<String>,
    bits: u8,
    calibration: Option<PathBuf>,
    keep: Keep,
    longest_exposure_ms: f64,
) {
    is(Camera {
        driver,
        address,
        command,
        bits,
        calibration,
        keep,
        longest_exposure_ms,
    });
}

fn camera_full_scale(this: &Camera) {
    is::<u16>(Camera::full_scale(this));
}

implements!(Camera: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_golden(serial: String, every_h: f64, expect: IndexMap<String, [f64; 2]>) {
    is(Golden {
        serial,
        every_h,
        expect,
    });
}

implements!(Golden: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn fields_of_station_file(this: &mut StationFile) {
    is::<&mut Station>(&mut this.station);
}

fn station_file_read(path: &Path) {
    is::<Result<StationFile, Problem>>(StationFile::read(path));
}

fn station_file_from_layer(layer: Layer) {
    is::<Result<StationFile, Problem>>(StationFile::from_layer(layer));
}

fn station_file_check(this: &StationFile, profile: &Profile, plan: Option<&str>) {
    is::<Result<(), Problem>>(StationFile::check(this, profile, plan));
}

implements!(StationFile: Send, Sync);

fn call_find(path: &Path) {
    is::<std::io::Result<Vec<PathBuf>>>(nitpick_station::log::find(path));
}

fn fields_of_log(this: &mut Log) {
    is::<&mut Header>(&mut this.header);
    is::<&mut Vec<Observation>>(&mut this.observations);
    is::<&mut Vec<Call>>(&mut this.calls);
    is::<&mut Vec<Span>>(&mut this.steps);
    is::<&mut Option<Record>>(&mut this.result);
    is::<&mut f64>(&mut this.seconds);
}

fn log_read(path: &Path, with_calls: bool) {
    is::<Result<Log, Problem>>(Log::read(path, with_calls));
}

fn log_parse(name: &str, bytes: &[u8], with_calls: bool) {
    is::<Result<Log, Problem>>(Log::parse(name, bytes, with_calls));
}

fn log_evaluate(this: &Log, profile: Option<&Profile>) {
    is::<Record>(Log::evaluate(this, profile));
}

fn log_reading(this: &Log, wanted: Pattern, at: Place) {
    is::<Option<&Reading>>(Log::reading(this, wanted, at));
}

fn log_record(this: &Log) {
    is::<Record>(Log::record(this));
}

implements!(Log: Clone, Debug, Send, Sync);

fn build_span(name: String, from_s: f64, to_s: f64) {
    is(Span { name, from_s, to_s });
}

implements!(Span: Clone, Debug, PartialEq, Send, Sync);

fn match_progress<'a>(this: Progress<'a>) {
    match this {
        Progress::Step { name, place } => is::<(&'a str, Option<(usize, usize)>)>((name, place)),
        Progress::Call(a0) => is::<&'a Call>(a0),
        Progress::Seen(a0) => is::<&'a Observation>(a0),
    }
}

fn build_header(
    format: u32,
    nitpick: String,
    id: String,
    run: Run,
    profile: Profile,
    station: Station,
) {
    is(Header {
        format,
        nitpick,
        id,
        run,
        profile,
        station,
    });
}

implements!(Header: Clone, Debug, DeserializeOwned, Send, Serialize, Sync);

fn build_call(
    id: u64,
    device: String,
    request: Request,
    seconds: Option<[f64; 2]>,
    wire: Vec<Event>,
    error: Option<String>,
) {
    is(Call {
        id,
        device,
        request,
        seconds,
        wire,
        error,
    });
}

implements!(Call: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_step(this: Step) {
    match this {
        Step::Read(a0, a1) => is::<(Pattern, Place)>((a0, a1)),
        Step::ViewingAngle(a0) => is::<Direction>(a0),
        Step::Power(a0) => is::<String>(a0),
        Step::Ask(a0) => is::<String>(a0),
        Step::Show(a0) => is::<Pattern>(a0),
        Step::Move(a0) => is::<Place>(a0),
        Step::Measure { judged } => is::<bool>(judged),
        Step::SetRail(a0, a1) => is::<(String, f64)>((a0, a1)),
        Step::Raw(a0) => is::<String>(a0),
        Step::Wait(a0) => is::<f64>(a0),
        Step::Prepare
        | Step::Ambient
        | Step::PowerOn
        | Step::WarmUp
        | Step::Rails
        | Step::Response
        | Step::TuneVcom
        | Step::Flicker
        | Step::Afterimage
        | Step::Photograph
        | Step::PowerOff
        | Step::Analyse
        | Step::Snapshot => {}
    }
}

fn step_name(this: &Step, profile: &Profile) {
    is::<String>(Step::name(this, profile));
}

implements!(Step: Clone, Debug, PartialEq, Send, Sync);

fn call_steps(profile: &Profile, station: &Station, plan: &str) {
    is::<Vec<Step>>(nitpick_station::plan::steps(profile, station, plan));
}

fn bench_lock_take(bench: &Bench) {
    is::<Result<Result<BenchLock, String>, Problem>>(BenchLock::take(bench));
}

implements!(BenchLock: Send, Sync);

async fn call_recover(station: &Station, context: &Context, rewire: impl Fn(&Profile) -> Bench) {
    is::<Vec<Record>>(nitpick_station::recovery::recover(station, context, rewire).await);
}

async fn call_decode_again(log: &mut Log) {
    is::<Vec<String>>(nitpick_station::replay::decode_again(log).await);
}

fn call_analyse_again(log: &mut Log, path: &Path) {
    is::<Result<Option<Findings>, Problem>>(nitpick_station::replay::analyse_again(log, path));
}

fn fields_of_bench(this: &mut Bench) {
    is::<&mut Station>(&mut this.station);
    is::<&mut Profile>(&mut this.profile);
}

fn bench_new(station: Station, profile: Profile, wiring: Arc<dyn Wiring>) {
    is::<Bench>(Bench::new(station, profile, wiring));
}

fn bench_instruments(this: &Bench) {
    is::<Vec<(&str, Option<&Address>, Option<String>)>>(Bench::instruments(this).collect());
}

async fn bench_close(this: &Bench) {
    Bench::close(this).await;
}

fn interrupt_raise(this: &Interrupt, why: &str) {
    Interrupt::raise(this, why);
}

fn interrupt_reset(this: &Interrupt) {
    Interrupt::reset(this);
}

fn interrupt_reason(this: &Interrupt) {
    is::<Option<String>>(Interrupt::reason(this));
}

async fn interrupt_raised(this: &Interrupt, times: u32) {
    is::<String>(Interrupt::raised(this, times).await);
}

implements!(Interrupt: Clone, Default, Send, Sync);

async fn call_in_real_time<T>(wait: impl Future<Output = T>) {
    is::<T>(nitpick_station::in_real_time(wait).await);
}

fn build_context(
    out: PathBuf,
    state: PathBuf,
    interrupt: Interrupt,
    operator: Arc<dyn Operator>,
    listener: Listener,
) {
    is(Context {
        out,
        state,
        interrupt,
        operator,
        listener,
    });
}

fn context_new(out: PathBuf, state: PathBuf) {
    is::<Context>(Context::new(out, state));
}

implements!(Context: Clone);

fn build_filed(header: Header, record: Record, seconds: f64) {
    is(Filed {
        header,
        record,
        seconds,
    });
}

implements!(Filed: Send, Sync);

async fn session_calibration_frame(this: &Session<'_>, is_flat: bool, count: usize) {
    is::<Result<Frame, Stop>>(Session::calibration_frame(this, is_flat, count).await);
}

async fn session_guarded<T>(this: &Session<'_>, work: impl Future<Output = Result<T, Stop>>) {
    is::<Result<T, Stop>>(Session::guarded(this, work).await);
}

fn session_looking_at(this: &Session<'_>) {
    is::<(Option<Pattern>, Option<Place>)>(Session::looking_at(this));
}

async fn session_make_safe(this: &Session<'_>) {
    is::<Result<(), Stop>>(Session::make_safe(this).await);
}

async fn session_examine(this: &Session<'_>) {
    is::<Vec<(String, Result<String, String>)>>(Session::examine(this).await);
}

fn session_start<'a>(bench: &'a Bench, context: &'a Context, run: Run) {
    is::<Result<Session<'a>, Problem>>(Session::start(bench, context, run));
}

fn session_unfiled<'a>(bench: &'a Bench, context: &'a Context) {
    is::<Session<'a>>(Session::unfiled(bench, context));
}

fn session_steps<'a>(this: &Session<'a>) {
    is::<Vec<Step>>(Session::steps(this));
}

async fn session_run<'a>(this: Session<'a>) {
    is::<Filed>(Session::run(this).await);
}

async fn session_perform<'a>(this: &Session<'a>, step: &Step, place: Option<(usize, usize)>) {
    is::<Result<(), Stop>>(Session::perform(this, step, place).await);
}

fn session_id<'a>(this: &Session<'a>) {
    is::<&str>(Session::id(this));
}

fn session_is_powered<'a>(this: &Session<'a>) {
    is::<bool>(Session::is_powered(this));
}

fn session_deviate<'a>(this: &Session<'a>, what: String) {
    Session::deviate(this, what);
}

fn session_record<'a>(this: &Session<'a>) {
    is::<Record>(Session::record(this));
}

async fn session_finish<'a>(this: Session<'a>, stop: Option<Stop>) {
    is::<Filed>(Session::finish(this, stop).await);
}

fn constants() {
    is::<u32>(nitpick_station::config::FORMAT);
    is::<&[Generator]>(Generator::ALL);
    is::<&[Mover]>(Mover::ALL);
    is::<&[CameraDriver]>(CameraDriver::ALL);
    is::<&[Keep]>(Keep::ALL);
    is::<u32>(nitpick_station::log::FORMAT);
    is::<&str>(FILE_NAME);
    is::<&str>(FRAMES_FOLDER);
    is::<&str>(BACKLIGHT);
}

#[allow(unused_imports)]
mod names {
    use nitpick_station::Bench as _;
    use nitpick_station::Session as _;
    use nitpick_station::Station as _;
    use nitpick_station::Step as _;
    use nitpick_station::log::Listener as _;
}
