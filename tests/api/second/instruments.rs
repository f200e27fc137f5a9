//! What `nitpick-instruments` gained.

use std::fmt::Debug;
use std::io;
use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use nitpick_instruments::meter::{MeterModel, MeterOptions};
use nitpick_instruments::model::{Meter, Model, Supply};
use nitpick_instruments::script::Script;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{
    Answer, Bytes, Channel, Driver, Entry, Event, Fault, Host, Link, Operator, Order, Outcome,
    Port, Program, Prompt, Question, Reply, Request, Setpoint, Settings, Stream, Topic, Wanted,
    Wiring,
};
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;
use nitpick_spec::{Defect, Pattern, Picture};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::is;

const OWN_METER: &str = r#"
format = 1
title = "Own meter"
serial = { baud = 19200 }
floor = 0.05

[text]
end = "\n"
reply_s = 1
open = [{ send = "REMOTE", reply = "OK" }]
measure = "READ?"
fields = { count = 4, status = 0, luminance = 1, xy = [2, 3] }
status.OK = "good"
"#;

/// A generator that has a state to set, and can draw.
struct Easel(Vec<Picture>);

#[async_trait]
impl Driver for Easel {
    async fn call(&mut self, _: &mut Link, _: &Request) -> Result<Reply, Fault> {
        Ok(Reply::Done)
    }

    async fn commission(&mut self, _: &mut Link, wanted: &Wanted) -> Result<Settings, Fault> {
        let mut settings = Settings::default();
        settings.identity = format!("easel {}", wanted.channel);
        Ok(settings)
    }

    async fn resume(&mut self, _: &mut Link, _: Option<[f64; 2]>) -> Result<Settings, Fault> {
        Err(Fault::unsupported())
    }

    async fn draw(&mut self, _: &mut Link, picture: Picture) -> Result<(), Fault> {
        self.0.push(picture);
        Ok(())
    }

    async fn obey(&mut self, _: &mut Link, order: &Order) -> Result<Outcome, Fault> {
        match order {
            Order::ReadVolts { channel } => Ok(Outcome::Volts(f64::from(*channel))),
            _ => Err(Fault::unsupported()),
        }
    }
}

struct Typist(&'static str);

#[async_trait]
impl Operator for Typist {
    async fn ask(&self, _: &Prompt) -> Option<Answer> {
        None
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        question.parse(self.0).ok()
    }
}

#[tokio::test(start_paused = true)]
async fn each_order_reaches_its_method_of_a_user_s_driver() {
    let (mut link, mut easel) = (Link::new(Arc::new(Host), None), Easel(Vec::new()));
    let mut wanted = Wanted::default();
    wanted.channel = 3;
    let commissioned = link.obey(&mut easel, &Order::Commission(wanted)).await;
    assert!(matches!(commissioned, Ok(Outcome::Settings(found)) if found.identity == "easel 3"));

    let picture = Picture::Plain(Pattern::GRAY);
    link.obey(&mut easel, &Order::Draw(picture)).await.unwrap();
    assert_eq!(easel.0, [picture]);

    let read = link
        .obey(&mut easel, &Order::ReadVolts { channel: 2 })
        .await;
    assert!(matches!(read, Ok(Outcome::Volts(2.0))));
    assert_eq!(Order::from(Request::Measure).as_request(), Request::Measure);
}

#[tokio::test(start_paused = true)]
async fn a_user_s_model_file_gives_a_driver() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("own.toml"), OWN_METER).unwrap();
    let model = Meter::find("own.toml", folder.path()).unwrap();
    assert_eq!((model.title.as_str(), model.floor), ("Own meter", 0.05));
    assert_eq!(model.line().baud, 19200);

    let script = Script::default();
    script.load([
        Event::Tx(Bytes::new(b"REMOTE\n")),
        Event::Rx(Bytes::new(b"OK\n")),
        Event::Tx(Bytes::new(b"READ?\n")),
        Event::Rx(Bytes::new(b"OK,250.5,0.3127,0.3290\n")),
    ]);
    let port = Port {
        address: "scripted".to_owned().try_into().unwrap(),
        line: model.line(),
    };
    let mut link = Link::new(Arc::new(script), Some(port));
    let mut driver = model.driver(MeterOptions::default());
    let reply = link.call(driver.as_mut(), &Request::Measure).await;
    let Ok(Reply::Reading(reading)) = reply else {
        panic!("{reply:?}");
    };
    assert_eq!(reading.luminance, Some(Estimate::exact(250.5)));
    assert_eq!(reading.xy, Some(Xy::new(0.3127, 0.329)));
}

#[test]
fn the_built_in_models_are_found_by_name() {
    for name in ["cs100a", "pr655", "pr670", "k10", "admesy", "argyll"] {
        assert!(Meter::names().any(|known| known == name), "{name}");
    }
    for name in ["it6300", "hmp", "nge100", "gpp", "spd3303x", "ka3005p"] {
        assert!(Supply::built_in(name).is_some(), "{name}");
    }
    assert!(Supply::find("no-such-supply", Path::new("")).is_err());
    let dp832 = SupplyModel::Dp832.model();
    assert_eq!((dp832.channels.len(), dp832.channels[2].volts), (3, 5.3));
    assert!(dp832.guards_voltage() && dp832.trips_on_current());
    assert!(MeterModel::Ca410.model().measures_flicker);
}

#[tokio::test]
async fn a_user_s_operator_types_a_reading() {
    let question = Question::new(Topic::Reading, "Read white".to_owned());
    let Some(Entry::Reading(reading)) = Typist("1093,2").enter(&question).await else {
        panic!("no reading");
    };
    assert_eq!(reading.luminance, Some(Estimate::exact(1093.2)));
    assert!(Typist("1,093").enter(&question).await.is_none());
}

implements!(Order: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
implements!(Question: Clone, Debug, From<Prompt>, Send, Serialize, Sync);
implements!(Meter: Debug, Send, Sync);
implements!(Supply: Debug, Send, Sync);

#[expect(dead_code)]
async fn signatures(wiring: &dyn Wiring, program: Program, setpoint: Setpoint, defect: Defect) {
    is::<io::Result<Box<dyn Stream>>>(wiring.start(&program));
    is::<io::Result<String>>(wiring.output(&program.command).await);
    is::<Vec<(String, Option<String>)>>(program.environment);
    is([
        Order::Resume {
            at: Some([0_f64; 2]),
        },
        Order::Disarm(vec![Channel::new(1, setpoint)]),
        Order::ReadBack(Vec::<Channel>::new()),
    ]);
    is([
        Entry::Answer(Answer::Yes),
        Entry::Defect(defect),
        Entry::TakeBack,
    ]);
    is::<fn(&Supply, u8) -> Box<dyn Driver>>(Supply::driver);
    is::<fn(&Meter, &Wanted) -> Option<&'static str>>(Meter::lacks);
}
