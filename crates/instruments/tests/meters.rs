//! Meters against stand-ins that keep their state as the instruments do, and know nothing of the model files.

use std::io;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::model::{Meter, Model, Source};
use nitpick_instruments::*;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

/// Gives the reply to a command, with its line end.
type Answer = dyn FnMut(&str) -> String + Send;

struct StandIn(Arc<Mutex<Answer>>);

#[async_trait]
impl Wiring for StandIn {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        let ((near, mut far), answer) = (tokio::io::duplex(1 << 16), self.0.clone());
        tokio::spawn(async move {
            let mut sent = String::new();
            while let Ok(byte) = far.read_u8().await {
                let is_end = b"\r\n".contains(&byte);
                sent.extend((!is_end).then_some(char::from(byte)));
                if sent == "PHOTO" || (is_end && !sent.is_empty()) {
                    let reply = answer.lock().unwrap()(&std::mem::take(&mut sent));
                    far.write_all(reply.as_bytes()).await.ok();
                }
            }
        });
        Ok(Box::new(near))
    }
}

struct Bench(Link, Box<dyn Driver>);

impl Bench {
    fn over(driver: Box<dyn Driver>, answer: impl FnMut(&str) -> String + Send + 'static) -> Self {
        let (address, line) = (Address::Tcp("test:0".to_owned()), fixture::LINE);
        let wiring = Arc::new(StandIn(Arc::new(Mutex::new(answer))));
        Self(Link::new(wiring, Some(Port { address, line })), driver)
    }

    fn new(name: &str, answer: impl FnMut(&str) -> String + Send + 'static) -> Self {
        Self::over(
            Meter::built_in(name)
                .unwrap()
                .driver(MeterOptions::default()),
            answer,
        )
    }

    async fn settings(&mut self, order: Order) -> Result<Settings> {
        match self.0.obey(self.1.as_mut(), &order).await? {
            Outcome::Settings(settings) => Ok(settings),
            other => panic!("{other:?}"),
        }
    }

    async fn commission(&mut self) -> Result<Settings> {
        self.settings(Order::Commission(Wanted::default())).await
    }

    async fn luminance(&mut self) -> Result<Option<Estimate>> {
        let reply = self.0.call(self.1.as_mut(), &Request::Measure).await?;
        Ok(Reading::try_from(reply)?.luminance)
    }

    async fn raw(&mut self, command: &str) -> Result<Reply> {
        self.0
            .call(self.1.as_mut(), &Request::Raw(command.to_owned()))
            .await
    }
}

fn exactly(value: f64) -> Result<Option<Estimate>> {
    Ok(Some(Estimate::exact(value)))
}

fn own(text: &str) -> std::result::Result<Arc<Meter>, nitpick_spec::document::Problem> {
    let mut source = Source::default();
    (source.name, source.text) = ("own.toml".to_owned(), text.to_owned());
    Meter::from_source(&source)
}

/// It sees 60 cd/m², and was left in fL with a tenfold filter declared and a fixed exposure. It refuses one command,
/// and `M0` gives `status`.
fn spectrascan(name: &str, refused: &'static str, status: i32) -> Bench {
    let (model, mut add_on, mut unit, mut exposure) = (name[2..].to_owned(), 3, 0, 6);
    Bench::new(name, move |command| {
        let mut reply = "0000".to_owned();
        match command {
            _ if command == refused => reply = "-1035".to_owned(),
            "PHOTO" => reply = "REMOTE MODE".to_owned(),
            "D111" => reply = format!("00000,PR-{model}"),
            "D601" => {
                let mode = i32::from(exposure > 0);
                reply =
                    format!("00000,0,{add_on},-1,-1,0,{unit},{mode},{exposure},0,1,2,0,0,0,60.00");
            }
            "SA-1" => add_on = -1,
            "SU1" => unit = 1,
            "SE0" => exposure = 0,
            "SO2" | "SP0" => {}
            "M0" => reply = format!("{status:05}"),
            "D1" => {
                let scale =
                    if add_on < 0 { 1.0 } else { 10.0 } / if unit == 1 { 1.0 } else { 3.426 };
                reply = format!("00000,0,{:.3e},0.3127,0.3290", 60.0 * scale);
            }
            _ => reply = "-1000".to_owned(),
        }
        reply + "\r\n"
    })
}

#[tokio::test(start_paused = true)]
async fn a_spectrascan_s_set_up_is_undone_or_refused_and_its_codes_are_known() {
    for name in ["pr655", "pr670"] {
        let mut bench = spectrascan(name, "", 0);
        let settings = bench.commission().await.unwrap();
        assert_eq!(settings.changed, ["add-on 1 3", "exposure 6"]);
        assert_eq!(settings.values["unit"], "1");
        assert_eq!(bench.luminance().await, exactly(60.0));
        for refused in ["SU1", "SO2", "SA-1", "SE0"] {
            let outcome = spectrascan(name, refused, 0).commission().await;
            assert!(
                matches!(outcome, Err(Fault::Refused { .. })),
                "{refused}: {outcome:?}"
            );
        }
        for status in [-1, -2, -3, -4, -8, -9, -10, -12, -1000] {
            let mut bench = spectrascan(name, "", status);
            bench.commission().await.unwrap();
            match (status, bench.luminance().await) {
                (-2 | -8, outcome) => assert_eq!(outcome, Ok(None)),
                (_, outcome) => assert!(matches!(outcome, Err(Fault::Refused { .. })), "{status}"),
            }
        }
    }
}

/// It sees 250 cd/m², and has only the maker's matrix `maker_s`. `taken` is its reply to a setting.
fn admesy(matrix: Arc<Mutex<String>>, maker_s: &'static str, taken: &'static str) -> Bench {
    Bench::new("admesy", move |command| {
        let mut matrix = matrix.lock().unwrap();
        match command.split_once(' ').unwrap_or((command, "")) {
            (":*IDN?", _) => "Admesy B.V.\n".to_owned(),
            (":SENS:SBW?", _) => format!("{matrix}\n"),
            (":SENS:AUTORANGE?" | ":SENS:AVER?", _) => "1\n".to_owned(),
            (":meas:Yxy", _) => format!(
                "{},0.3127,0.3290,0,0\n",
                if *matrix == maker_s { 250 } else { 350 }
            ),
            (":SENS:SBW", name) if name == maker_s => {
                *matrix = name.to_owned();
                taken.to_owned()
            }
            (":SENS:INT", _) => taken.to_owned(),
            _ => String::new(),
        }
    })
}

#[tokio::test(start_paused = true)]
async fn an_admesy_reads_by_its_maker_s_matrix_also_after_losing_its_power() {
    for (maker_s, taken) in [("factory", ""), ("factory", ">>"), ("small", ">>\n")] {
        let matrix = Arc::new(Mutex::new("user2".to_owned()));
        let mut bench = admesy(matrix.clone(), maker_s, taken);
        let settings = bench.commission().await.unwrap();
        assert_eq!(settings.values["calibration matrix"], maker_s);
        assert_eq!(settings.values["auto-range"], "1");
        assert!(settings.unknown.is_empty());
        assert_eq!(bench.luminance().await, exactly(250.0));
        *matrix.lock().unwrap() = "off".to_owned();
        let settings = bench.settings(Order::Resume { at: None }).await.unwrap();
        assert_eq!(settings.changed, ["calibration matrix off"]);
        assert_eq!(bench.luminance().await, exactly(250.0));
    }
    let stuck = Arc::new(Mutex::new("user2".to_owned()));
    assert!(admesy(stuck, "none", "").commission().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn no_bound_is_under_the_luminance_that_was_sent() {
    let model = own(include_str!("../../../fixtures/format-2/meter.toml")).unwrap();
    for (reply, is_old_log, bound) in [
        ("OK13,+ 2.000,+.3127,+.3290", false, Some(2.0)),
        ("OK13,+ 2.000,+.3127,+.3290", true, Some(0.05)),
        ("OK13,+ 0.000,+.0000,+.0000", false, Some(0.05)),
        ("OK13,------,+.0000,+.0000", false, Some(0.05)),
        ("OK13", false, Some(0.05)),
        ("OK13,+ 1", false, None),
        ("OK13,+ 2.#00,+.3127,+.3290", false, None),
    ] {
        let driver = model.driver_for_edition(MeterOptions::default(), is_old_log);
        let mut bench = Bench::over(driver, move |command| {
            format!("{}\r\n", if command == "MES" { reply } else { "OK00" })
        });
        bench.commission().await.unwrap();
        let found = bench.luminance().await.ok().flatten();
        assert_eq!(found, bound.map(Estimate::at_most), "{reply}");
    }
}

/// Probe 1 sees 250 cd/m², and probe 2 sees 350. It was left fast, and on probe 2.
fn ca(name: &str) -> Bench {
    let (mut speed, mut probe) = ("1".to_owned(), "2".to_owned());
    Bench::new(name, move |command| {
        let mut reply = "OK00".to_owned();
        match command.split_once(',').unwrap_or((command, "")) {
            ("IDO", _) => reply += ",CA",
            ("FSC", value) => speed = value.to_owned(),
            ("OPR", value) => probe = value.to_owned(),
            ("STR", "7") => reply += &format!(",{speed}"),
            ("STR", "3") => reply += ",0",
            ("STR", _) => reply += ",1",
            ("MES", _) => {
                reply += &format!(
                    ",P{probe} 3127;3290;{}.0",
                    if probe == "1" { 250 } else { 350 }
                )
            }
            _ => {}
        }
        reply + "\r"
    })
}

#[tokio::test(start_paused = true)]
async fn what_is_sent_to_a_ca_by_hand_is_undone_or_refused() {
    for (name, automatic) in [("ca310", "2"), ("ca410", "3")] {
        let mut bench = ca(name);
        for _ in 0..2 {
            let settings = bench.commission().await.unwrap();
            assert_eq!(settings.changed, ["speed 1"]);
            assert_eq!(settings.values["speed"], automatic);
            assert_eq!(bench.luminance().await, exactly(250.0));
            for undone in ["FSC,1", "OPR,2", "DPR,2", "JDR,1,0"] {
                bench.raw(undone).await.unwrap();
            }
        }
        for lasting in ["SCS,1", "vsn,1", "FCS,1,1", "JCS,1,10"] {
            assert!(
                matches!(bench.raw(lasting).await, Err(Fault::Setup(_))),
                "{lasting}"
            );
        }
    }
}

#[test]
fn every_built_in_meter_states_its_leftovers_and_a_file_that_could_not_check_one_is_refused() {
    for name in Meter::names() {
        let model = Meter::built_in(name).unwrap();
        let keys: toml::Table = model.source().text.parse().unwrap();
        assert!(
            keys.contains_key("leftovers") != keys.contains_key("no_leftovers_known"),
            "{name}"
        );
        assert!(model.source().text.starts_with('#'), "{name}");
    }
    let head = "format = 1\ntitle = 'A'\nfloor = 1\nprotocol =";
    assert!(own(&format!("{head} 'ca310'")).is_ok());
    for rest in [
        "'ca310'\nleftovers = [{ name = 'a', set = ['A'] }]",
        "'ca310'\nleftovers = [{ name = 'a', query = 'A?', set = ['A'] }]",
        "'ca310'\nleftovers = [{ name = 'a', want = ['1'] }]",
        "'ca310'\nleftovers = [{ name = 'a' }]\nno_leftovers_known = true",
        "'k10'\nleftovers = [{ name = 'a', query = 'A?' }]",
    ] {
        assert!(own(&format!("{head} {rest}")).is_err(), "{rest}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn a_program_s_reading_is_its_last_line_however_much_it_prints() {
    for (script, reading) in [
        ("seq 380 0.1 780; echo 250.0 0.3127 0.3290", Some(250.0)),
        ("printf 'error%9000s\\n' 584", None),
    ] {
        let driver = Meter::built_in("command")
            .unwrap()
            .driver(MeterOptions::default());
        let mut bench = Bench(Link::new(Arc::new(Host), None), driver);
        let mut wanted = Wanted::default();
        wanted.command = ["sh", "-c", script].map(str::to_owned).to_vec();
        bench.settings(Order::Commission(wanted)).await.unwrap();
        assert_eq!(
            bench.luminance().await.ok().flatten(),
            reading.map(Estimate::exact)
        );
    }
}
