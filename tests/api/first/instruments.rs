//! The public items of `nitpick-instruments`.

use nitpick_instruments::camera::{CameraHook, HAS_GENICAM, Wired};
use nitpick_instruments::fixture::{Relays, Thermometer};
use nitpick_instruments::meter::{MeterModel, MeterOptions};
use nitpick_instruments::pattern::{
    BoardHook, FramebufferDriver, Layout, PGenerator, PatternHook, Resolve,
};
use nitpick_instruments::scope::Ds1000z;
use nitpick_instruments::script::Script;
use nitpick_instruments::stage::Grbl;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{
    Address, Answer, Bytes, Driver, Event, Fault, Flow, Host, LineSettings, Link, Nobody, Operator,
    Overrides, Parity, Port, Prompt, Reply, Request, Setpoint, Task, Wiring,
};
use nitpick_spec::profile::Panel;
use nitpick_spec::{Capture, Climate, Output, Pattern, Place, Reading};
use nitpick_vision::Frame;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::convert::TryFrom;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use crate::is;

fn call_genicam(address: String, bits: u8) {
    is::<Box<dyn Driver>>(nitpick_instruments::camera::genicam(address, bits));
}

fn build_camera_hook(a0: Vec<String>) {
    is(CameraHook(a0));
}

implements!(CameraHook: Send, Sync, Driver);

implements!(Wired: Send, Sync, Driver);

fn build_relays(unit: u8) {
    is(Relays { unit });
}

implements!(Relays: Send, Sync, Driver);

fn build_thermometer(unit: u8, counts_per_unit: f64) {
    is(Thermometer {
        unit,
        counts_per_unit,
    });
}

implements!(Thermometer: Send, Sync, Driver);

fn match_meter_model(this: MeterModel) {
    match this {
        MeterModel::Bm7 | MeterModel::Ca310 | MeterModel::Ca410 | MeterModel::Cs2000 => {}
    }
}

fn meter_model_name(this: MeterModel) {
    is::<&'static str>(MeterModel::name(this));
}

fn meter_model_line(this: MeterModel) {
    is::<LineSettings>(MeterModel::line(this));
}

fn meter_model_floor(this: MeterModel) {
    is::<f64>(MeterModel::floor(this));
}

fn meter_model_measures_flicker(this: MeterModel) {
    is::<bool>(MeterModel::measures_flicker(this));
}

fn meter_model_driver(this: MeterModel, options: MeterOptions) {
    is::<Box<dyn Driver>>(MeterModel::driver(this, options));
}

implements!(MeterModel: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_meter_options(sync_hz: Option<f64>, probe: Option<u8>, spectrum: bool) {
    is(MeterOptions {
        sync_hz,
        probe,
        spectrum,
    });
}

implements!(MeterOptions: Clone, Copy, Debug, Default, Send, Sync);

fn build_framebuffer_driver(device: String, panel: Panel) {
    is(FramebufferDriver { device, panel });
}

implements!(FramebufferDriver: Send, Sync, Driver);

fn build_layout(
    size: [u32; 2],
    bytes_per_pixel: usize,
    bytes_per_row: usize,
    fields: [(u32, u32); 3],
) {
    is(Layout {
        size,
        bytes_per_pixel,
        bytes_per_row,
        fields,
    });
}

implements!(Layout: Clone, Copy, Debug, PartialEq, Send, Sync);

fn build_board_hook(command: Vec<String>, init: Vec<String>) {
    is(BoardHook { command, init });
}

implements!(BoardHook: Send, Sync, Driver);

fn pattern_hook_new(command: Vec<String>, panel: Panel) {
    is::<PatternHook>(PatternHook::new(command, panel));
}

implements!(PatternHook: Send, Sync, Driver);

fn call_write_png(pattern: Pattern, panel: &Panel, path: &Path) {
    is::<image::ImageResult<()>>(nitpick_instruments::pattern::write_png(
        pattern, panel, path,
    ));
}

fn p_generator_new(panel: Panel, images: Option<String>) {
    is::<PGenerator>(PGenerator::new(panel, images));
}

implements!(PGenerator: Send, Sync, Driver);

fn build_resolve(a0: Panel) {
    is(Resolve(a0));
}

implements!(Resolve: Send, Sync, Driver);

fn ds1000z_new(channel: u8) {
    is::<Ds1000z>(Ds1000z::new(channel));
}

implements!(Ds1000z: Send, Sync, Driver);

fn script_load(this: &Script, events: impl IntoIterator<Item = Event>) {
    Script::load(this, events);
}

implements!(Script: Clone, Default, Send, Sync, Wiring);

implements!(Grbl: Default, Send, Sync, Driver);

fn match_supply_model(this: SupplyModel) {
    match this {
        SupplyModel::Riden | SupplyModel::Dps | SupplyModel::Dp832 | SupplyModel::E36312a => {}
    }
}

fn supply_model_name(this: SupplyModel) {
    is::<&'static str>(SupplyModel::name(this));
}

fn supply_model_line(this: SupplyModel) {
    is::<LineSettings>(SupplyModel::line(this));
}

fn supply_model_ratings(this: SupplyModel) {
    is::<&'static [(f64, f64)]>(SupplyModel::ratings(this));
}

fn supply_model_driver(this: SupplyModel, unit: u8) {
    is::<Box<dyn Driver>>(SupplyModel::driver(this, unit));
}

implements!(SupplyModel: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_bytes(this: Bytes) {
    match this {
        Bytes::Text(a0) => is::<String>(a0),
        Bytes::Binary { hex } => is::<Vec<u8>>(hex),
    }
}

fn bytes_new(bytes: &[u8]) {
    is::<Bytes>(Bytes::new(bytes));
}

fn bytes_as_slice(this: &Bytes) {
    is::<&[u8]>(Bytes::as_slice(this));
}

implements!(Bytes: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_event(this: Event) {
    match this {
        Event::Tx(a0) => is::<Bytes>(a0),
        Event::Rx(a0) => is::<Bytes>(a0),
        Event::Lost(a0) => is::<String>(a0),
        Event::Ran(a0) => is::<Vec<String>>(a0),
    }
}

implements!(Event: Clone, Debug, DeserializeOwned, Display, PartialEq, Send, Serialize, Sync);

fn link_new(wiring: Arc<dyn Wiring>, port: Option<Port>) {
    is::<Link>(Link::new(wiring, port));
}

async fn link_call(this: &mut Link, driver: &mut dyn Driver, request: &Request) {
    is::<nitpick_instruments::Result<Reply>>(Link::call(this, driver, request).await);
}

fn link_distrust(this: &mut Link) {
    Link::distrust(this);
}

fn link_take_events(this: &mut Link) {
    is::<Vec<Event>>(Link::take_events(this));
}

implements!(Link: Send);

fn match_task(this: Task) {
    match this {
        Task::Aim(a0) => is::<Place>(a0),
        Task::Confirm | Task::Judge | Task::Number => {}
    }
}

fn task_takes(this: Task, answer: Answer) {
    is::<bool>(Task::takes(this, answer));
}

implements!(Task: Clone, Copy, Debug, PartialEq, Send, Serialize, Sync);

fn build_prompt(id: String, text: String, task: Task) {
    is(Prompt { id, text, task });
}

implements!(Prompt: Clone, Debug, PartialEq, Send, Serialize, Sync);

fn match_answer(this: Answer) {
    match this {
        Answer::Number(a0) => is::<f64>(a0),
        Answer::Yes | Answer::No => {}
    }
}

implements!(Answer: Clone, Copy, Debug, FromStr, PartialEq, Send, Sync);

implements!(Nobody: Send, Sync, Operator);

fn match_parity(this: Parity) {
    match this {
        Parity::None | Parity::Even | Parity::Odd => {}
    }
}

fn parity_name(this: Parity) {
    is::<&'static str>(Parity::name(this));
}

implements!(Parity: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_flow(this: Flow) {
    match this {
        Flow::None | Flow::RtsCts => {}
    }
}

fn flow_name(this: Flow) {
    is::<&'static str>(Flow::name(this));
}

implements!(Flow: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_line_settings(baud: u32, data_bits: u8, parity: Parity, stop_bits: u8, flow: Flow) {
    is(LineSettings {
        baud,
        data_bits,
        parity,
        stop_bits,
        flow,
    });
}

fn line_settings_plain(baud: u32) {
    is::<LineSettings>(LineSettings::plain(baud));
}

implements!(LineSettings: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);

fn build_overrides(
    baud: Option<u32>,
    data_bits: Option<u8>,
    parity: Option<Parity>,
    stop_bits: Option<u8>,
    flow: Option<Flow>,
) {
    is(Overrides {
        baud,
        data_bits,
        parity,
        stop_bits,
        flow,
    });
}

fn overrides_over(this: Overrides, usual: LineSettings) {
    is::<LineSettings>(Overrides::over(this, usual));
}

implements!(Overrides: Clone, Copy, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_address(this: Address) {
    match this {
        Address::Device(a0) => is::<String>(a0),
        Address::Usb {
            vendor,
            product,
            serial,
        } => is::<(u16, u16, Option<String>)>((vendor, product, serial)),
        Address::Tcp(a0) => is::<String>(a0),
        Address::Listen(a0) => is::<String>(a0),
    }
}

implements!(Address: Clone, Debug, DeserializeOwned, Display, Eq, Hash, JsonSchema, PartialEq, Send, Serialize, Sync, TryFrom<String>);

fn build_port(address: Address, line: LineSettings) {
    is(Port { address, line });
}

implements!(Port: Clone, Debug, PartialEq, Send, Sync);

fn build_setpoint(volts: f64, amps: f64, trip_volts: f64, trip_amps: f64) {
    is(Setpoint {
        volts,
        amps,
        trip_volts,
        trip_amps,
    });
}

implements!(Setpoint: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_request(this: Request) {
    match this {
        Request::Raw(a0) => is::<String>(a0),
        Request::Configure { channel, setpoint } => is::<(u8, Setpoint)>((channel, setpoint)),
        Request::SetVolts { channel, volts } => is::<(u8, f64)>((channel, volts)),
        Request::Switch { channel, on } => is::<(u8, bool)>((channel, on)),
        Request::IsOn { channel } => is::<u8>(channel),
        Request::ReadOutput { channel } => is::<u8>(channel),
        Request::Show(a0) => is::<Pattern>(a0),
        Request::Video(a0) => is::<bool>(a0),
        Request::MoveTo(a0) => is::<[f64; 2]>(a0),
        Request::Expose { milliseconds } => is::<f64>(milliseconds),
        Request::Record { span_s, volts } => is::<(f64, f64)>((span_s, volts)),
        Request::Open
        | Request::Close
        | Request::Zero
        | Request::Measure
        | Request::MeasureFlicker
        | Request::ReadClimate
        | Request::Finish
        | Request::Fetch => {}
    }
}

implements!(Request: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_reply(this: Reply) {
    match this {
        Reply::Text(a0) => is::<String>(a0),
        Reply::State(a0) => is::<bool>(a0),
        Reply::Reading(a0) => is::<Reading>(a0),
        Reply::Output(a0) => is::<Output>(a0),
        Reply::Climate(a0) => is::<Climate>(a0),
        Reply::Capture(a0) => is::<Capture>(a0),
        Reply::Frame(a0) => is::<Frame>(a0),
        Reply::Done => {}
    }
}

implements!(Reply: Clone, Debug, PartialEq, Send, Sync);

fn match_fault(this: Fault) {
    match this {
        Fault::Silent { asked, waited } => is::<(String, Duration)>((asked, waited)),
        Fault::Lost(a0) => is::<String>(a0),
        Fault::Garbled { asked, reply } => is::<(String, String)>((asked, reply)),
        Fault::Refused { asked, why } => is::<(String, String)>((asked, why)),
        Fault::Setup(a0) => is::<String>(a0),
    }
}

fn fault_unsupported() {
    is::<Fault>(Fault::unsupported());
}

implements!(Fault: Clone, Debug, Display, PartialEq, Send, Sync, std::error::Error);

implements!(Host: Send, Sync, Wiring);

fn call_serial_ports() {
    is::<Vec<(String, Option<Address>)>>(nitpick_instruments::serial_ports());
}

fn call_device_path(address: &Address) {
    is::<std::io::Result<String>>(nitpick_instruments::device_path(address));
}

fn constants() {
    is::<bool>(HAS_GENICAM);
    is::<Wired>(Wired);
    is::<LineSettings>(nitpick_instruments::fixture::LINE);
    is::<&[MeterModel]>(MeterModel::ALL);
    is::<LineSettings>(nitpick_instruments::stage::LINE);
    is::<&[SupplyModel]>(SupplyModel::ALL);
    is::<Nobody>(Nobody);
    is::<&[Parity]>(Parity::ALL);
    is::<&[Flow]>(Flow::ALL);
    is::<Host>(Host);
}

#[allow(unused_imports)]
mod names {
    use nitpick_instruments::Driver as _;
    use nitpick_instruments::Operator as _;
    use nitpick_instruments::Result as _;
    use nitpick_instruments::Stream as _;
    use nitpick_instruments::Wiring as _;
    use nitpick_instruments::pattern::Framebuffer as _;
}
