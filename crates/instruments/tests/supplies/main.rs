//! Each supply's driver against what its last user may have left on.

mod stand_ins;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use async_trait::async_trait;
use nitpick_instruments::model::{Model, Supply};
use nitpick_instruments::script::Script;
use nitpick_instruments::*;
use stand_ins::{Instek, Instrument, RohdeSchwarz, Siglent, SourceMeter, Triple};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

struct Cable<T> {
    instrument: Arc<Mutex<T>>,
    reply_end: &'static str,
}

#[async_trait]
impl<T: Instrument> Wiring for Cable<T> {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        let (near, mut far) = tokio::io::duplex(1 << 16);
        let (instrument, end) = (self.instrument.clone(), self.reply_end);
        tokio::spawn(async move {
            let mut line = String::new();
            while let Ok(byte) = far.read_u8().await {
                if !b"\r\n".contains(&byte) {
                    line.push(byte.into());
                    continue;
                }
                let (header, value) = line.split_once(' ').unwrap_or((&line, ""));
                let reply = match header.trim_start_matches(':') {
                    "*IDN?" => Some(instrument.lock().unwrap().identity().to_owned()),
                    "SYST:ERR?" => Some("0,\"No error\"".to_owned()),
                    header => instrument.lock().unwrap().hear(header, value),
                };
                line.clear();
                // Byte by byte, so that the second half of a line end comes late.
                for byte in reply.map_or(Vec::new(), |reply| (reply + end).into_bytes()) {
                    far.write_u8(byte).await.ok();
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            }
        });
        Ok(Box::new(near))
    }
}

fn link(wiring: impl Wiring + 'static) -> Link {
    let port = Port {
        address: Address::Device("stand-in".to_owned()),
        line: LineSettings::plain(9600),
    };
    Link::new(Arc::new(wiring), Some(port))
}

fn setpoint(volts: f64) -> Setpoint {
    Setpoint {
        volts,
        amps: 0.02,
        trip_volts: volts + 0.5,
        trip_amps: 0.02,
    }
}

struct Rig<T> {
    instrument: Arc<Mutex<T>>,
    link: Link,
    driver: Box<dyn Driver>,
}

impl<T: Instrument> Rig<T> {
    fn new(model: &str, instrument: T) -> Self {
        Self::ending_in("\n", model, instrument)
    }

    fn ending_in(reply_end: &'static str, model: &str, instrument: T) -> Self {
        let instrument = Arc::new(Mutex::new(instrument));
        Self {
            link: link(Cable {
                instrument: instrument.clone(),
                reply_end,
            }),
            instrument,
            driver: Supply::built_in(model).unwrap().driver(1),
        }
    }

    fn state(&self) -> MutexGuard<'_, T> {
        self.instrument.lock().unwrap()
    }

    async fn obey(&mut self, order: impl Into<Order>) -> Result<Outcome> {
        let outcome = self.link.obey(self.driver.as_mut(), &order.into()).await;
        // A last command with no reply may not have been read yet.
        tokio::time::sleep(Duration::from_millis(10)).await;
        outcome
    }

    async fn disarm(&mut self, used: &[u8]) -> Result<Outcome> {
        self.obey(Request::Open).await?;
        let channel = |&number| Channel::new(number, setpoint(3.3));
        self.obey(Order::Disarm(used.iter().map(channel).collect()))
            .await
    }

    async fn switch(&mut self, channel: u8, on: bool) {
        self.obey(Request::Switch { channel, on }).await.unwrap();
    }

    /// Powers channel 1, and reads its voltage.
    async fn power(&mut self, volts: f64) -> Outcome {
        self.disarm(&[1]).await.unwrap();
        let (channel, setpoint) = (1, setpoint(volts));
        self.obey(Request::Configure { channel, setpoint })
            .await
            .unwrap();
        self.switch(channel, true).await;
        self.obey(Order::ReadVolts { channel }).await.unwrap()
    }
}

#[tokio::test(start_paused = true)]
async fn a_2400_gives_its_rail_3_3_volts_whatever_was_left_on_and_however_its_replies_end() {
    for end in ["\r", "\r\n", "\n", "\n\r"] {
        let mut rig = Rig::ending_in(end, "keithley2400", SourceMeter::new());
        assert_eq!(rig.power(3.3).await, Outcome::Volts(3.3), "{end:?}");
        assert_eq!(rig.state().peak, 3.3);
    }
}

#[tokio::test(start_paused = true)]
async fn a_2400_s_voltage_is_measured_and_is_not_its_setpoint() {
    let mut rig = Rig::new("keithley2400", SourceMeter::new());
    rig.state().clamps_at = 6.2;
    assert_eq!(rig.power(9.9).await, Outcome::Volts(6.2));
}

#[tokio::test(start_paused = true)]
async fn a_2400_that_keeps_a_leftover_is_refused() {
    for (header, name) in [
        ("SYST:RSEN", "remote sense"),
        ("ROUT:TERM", "rear terminals"),
        ("SOUR:VOLT:MODE", "list or sweep"),
        ("TRIG:COUN", "trigger count"),
        ("ARM:COUN", "arm count"),
        ("SENS:FUNC:OFF", "ohmmeter"),
        ("SENS:FUNC:CONC", "unmeasured voltage"),
    ] {
        let mut rig = Rig::new("keithley2400", SourceMeter::new());
        rig.state().is_deaf_to = header;
        let fault = rig.disarm(&[1]).await.unwrap_err().to_string();
        assert!(fault.contains(&format!("to switch {name} off")), "{fault}");
    }
}

#[tokio::test(start_paused = true)]
async fn what_a_bench_uses_is_switched_on_and_the_rest_off() {
    let mut rig = Rig::new("keithley2400", SourceMeter::new());
    rig.disarm(&[1]).await.unwrap();
    let model = Supply::built_in("keithley2400").unwrap();
    rig.driver = model.driver_using(1, &["rear terminals".to_owned()]);
    rig.disarm(&[1]).await.unwrap();
    assert!(rig.state().panel.is("ROUT:TERM", "REAR"));
    assert!(rig.state().panel.is("SYST:RSEN", "0"));
}

const ROHDE_SCHWARZ: [(&str, &str, usize); 9] = [
    ("hmp", "HMP2020", 2),
    ("hmp", "HMP2030", 3),
    ("hmp", "HMP4030", 3),
    ("hmp", "HMP4040", 4),
    ("nge100", "NGE102B", 2),
    ("nge100", "NGE103B", 3),
    ("nge100", "HMC8041", 1),
    ("nge100", "HMC8042", 2),
    ("nge100", "HMC8043", 3),
];

#[tokio::test(start_paused = true)]
async fn a_rohde_schwarz_lights_no_channel_that_was_left_active() {
    for (driver, model, channels) in ROHDE_SCHWARZ {
        let mut rig = Rig::new(driver, RohdeSchwarz::new(model, channels));
        rig.disarm(&[1]).await.unwrap();
        rig.switch(1, true).await;
        assert_eq!(rig.state().live(), [1], "{model}");
        rig.switch(1, false).await;
        assert!(rig.state().live().is_empty(), "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_rohde_schwarz_s_live_channel_that_feeds_no_rail_is_left_alone() {
    for (driver, model, channels) in ROHDE_SCHWARZ {
        let mut rig = Rig::new(driver, RohdeSchwarz::new(model, channels));
        rig.state().general = true;
        rig.state().active[0] = false;
        rig.disarm(&[1]).await.unwrap();
        assert_eq!(rig.state().live(), Vec::from_iter(2..=channels), "{model}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_spd3303x_s_timers_are_ended() {
    let mut rig = Rig::new("spd3303x", Siglent { status: 0xCC });
    rig.disarm(&[1, 2]).await.unwrap();
    assert_eq!(rig.state().status, 0x04);
}

#[tokio::test(start_paused = true)]
async fn a_gpp_s_channels_become_independent_sources() {
    for (identity, modes) in [
        ("GW INSTEK,GPP-4323", vec!["SER", "SER"]),
        ("GW INSTEK,GPP-4323", vec!["PAR", "PAR"]),
        ("GW INSTEK,GPP-2323", vec!["CV", "CR"]),
        ("GW INSTEK,GPP-1326", vec!["CC"]),
        ("GW INSTEK,GPP-71326", vec!["CC"]),
    ] {
        let running = vec!["SEQU1:STAT", "MONI1:STAT"];
        let mut rig = Rig::new(
            "gpp",
            Instek {
                identity,
                modes,
                running,
            },
        );
        rig.disarm(&[1]).await.unwrap();
        let state = rig.state();
        assert!(state.modes.iter().all(|&mode| mode == "IND") && state.running.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_2230_is_uncombined_and_its_timers_are_ended() {
    for combined in ["OUTP:SER?", "OUTP:PARALLEL?", "OUTP:TRAC?"].map(Some) {
        let (timers, selected) = ([true; 3], 1);
        let mut rig = Rig::new(
            "keithley2230",
            Triple {
                combined,
                timers,
                selected,
            },
        );
        rig.disarm(&[1, 2]).await.unwrap();
        let state = rig.state();
        assert_eq!((state.combined, state.timers), (None, [false, false, true]));
    }
}

/// A Modbus RTU frame of unit 1.
fn frame(body: &[u8]) -> Vec<u8> {
    let mut frame = [&[1], body].concat();
    let mut crc = 0xFFFF_u16;
    for &byte in &frame {
        crc ^= u16::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ (0xA001 * (crc & 1));
        }
    }
    frame.extend(crc.to_le_bytes());
    frame
}

/// An RD6006, by its registers.
struct Riden(Arc<Mutex<[u16; 120]>>);

#[async_trait]
impl Wiring for Riden {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        let (near, mut far) = tokio::io::duplex(256);
        let registers = self.0.clone();
        tokio::spawn(async move {
            let mut asked = [0; 256];
            while let Ok(1..) = far.read(&mut asked).await {
                let (first, count) = (usize::from(asked[3]), asked[5]);
                let reply = if asked[1] == 3 {
                    let words = registers.lock().unwrap()[first..][..count.into()].to_vec();
                    let bytes = words.into_iter().flat_map(u16::to_be_bytes);
                    Vec::from_iter([3, 2 * count].into_iter().chain(bytes))
                } else {
                    registers.lock().unwrap()[first] = u16::from_be_bytes([asked[7], asked[8]]);
                    asked[1..6].to_vec()
                };
                far.write_all(&frame(&reply)).await.ok();
            }
        });
        Ok(Box::new(near))
    }
}

#[tokio::test(start_paused = true)]
async fn a_riden_no_longer_comes_on_with_its_mains() {
    let mut registers = [0; 120];
    (registers[0], registers[68]) = (60_062, 1);
    let registers = Arc::new(Mutex::new(registers));
    let mut driver = Supply::built_in("rd60xx").unwrap().driver(1);
    let disarm = Order::Disarm(vec![Channel::new(1, setpoint(3.3))]);
    let mut link = link(Riden(registers.clone()));
    link.obey(driver.as_mut(), &disarm).await.unwrap();
    assert_eq!(registers.lock().unwrap()[68], 0);
}

#[tokio::test(start_paused = true)]
async fn replies_whose_ends_came_in_halves_replay() {
    let mut rig = Rig::ending_in("\r\n", "keithley2400", SourceMeter::new());
    rig.power(3.3).await;
    rig.link.take_events();
    let read = Order::ReadVolts { channel: 1 };
    rig.obey(read.clone()).await.unwrap();
    let script = Script::default();
    script.load(rig.link.take_events());
    let again = link(script).obey(rig.driver.as_mut(), &read).await;
    assert_eq!(again, Ok(Outcome::Volts(3.3)));
}
