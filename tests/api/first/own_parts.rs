//! A user's own implementations of the released traits, and a unit tested through them.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use nitpick_console::web::{Host, Unit};
use nitpick_instruments::pattern::{Framebuffer, Layout};
use nitpick_instruments::{
    Answer, Driver, Fault, Link, Operator, Port, Prompt, Reply, Request, Stream, Wiring,
};
use nitpick_sim::{Options, Sim};
use nitpick_spec::document::{Layer, Problem};
use nitpick_spec::{Profile, Run, Verdict, evaluate, named_enum};
use nitpick_station::config::StationFile;
use nitpick_station::log::Log;
use nitpick_station::{Bench, Context, Filed, Session};

named_enum! {
    pub enum Shift {
        Day = "day",
        Night = "night",
    }
}

struct Doorbell;

#[async_trait]
impl Driver for Doorbell {
    async fn call(
        &mut self,
        _: &mut Link,
        request: &Request,
    ) -> nitpick_instruments::Result<Reply> {
        match request {
            Request::Open => Ok(Reply::Text("doorbell".to_owned())),
            _ => Err(Fault::unsupported()),
        }
    }
}

struct CountingWiring {
    sim: Sim,
    opened: AtomicUsize,
}

#[async_trait]
impl Wiring for CountingWiring {
    async fn open(&self, port: &Port) -> io::Result<Box<dyn Stream>> {
        self.opened.fetch_add(1, Ordering::Relaxed);
        self.sim.open(port).await
    }

    async fn run(&self, command: &[String]) -> io::Result<()> {
        self.sim.run(command).await
    }

    async fn expose(&self, milliseconds: f64) -> io::Result<nitpick_vision::Frame> {
        self.sim.expose(milliseconds).await
    }

    fn framebuffer(&self, device: &str) -> io::Result<Box<dyn Framebuffer>> {
        self.sim.framebuffer(device)
    }
}

struct Agreeable;

#[async_trait]
impl Operator for Agreeable {
    async fn ask(&self, _: &Prompt) -> Option<Answer> {
        Some(Answer::Yes)
    }
}

struct Blind(Layout);

impl Framebuffer for Blind {
    fn layout(&self) -> Layout {
        self.0
    }

    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn set_blank(&mut self, _: bool) -> io::Result<()> {
        Ok(())
    }
}

struct Kiosk(Bench, Context);

impl Host for Kiosk {
    fn bench(&self) -> &Bench {
        &self.0
    }

    fn context(&self) -> &Context {
        &self.1
    }

    fn start(&self, _: Option<&Unit>) -> Result<Session<'_>, Problem> {
        Session::start(&self.0, &self.1, Run::default())
    }

    fn file(&self, _: &Filed) {}

    fn blocked(&self) -> Option<String> {
        None
    }
}

#[tokio::test(start_paused = true)]
async fn a_user_s_driver_is_called_over_a_link() {
    let mut link = Link::new(Arc::new(nitpick_instruments::Host), None);
    let reply = link.call(&mut Doorbell, &Request::Open).await;
    assert_eq!(reply, Ok(Reply::Text("doorbell".to_owned())));
    assert_eq!("night".parse(), Ok(Shift::Night));
}

#[tokio::test(start_paused = true)]
async fn a_user_s_program_tests_a_unit_by_limits_that_it_changes_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let profile = Profile::load("atm0500m27k").unwrap();
    let sim = Sim::new(
        &profile,
        Options {
            no_camera: true,
            ..Options::default()
        },
    );
    let file = StationFile::from_layer(Layer::parse("sim", &sim.station()).unwrap()).unwrap();
    file.check(&profile, Some("line")).unwrap();
    let wiring = Arc::new(CountingWiring {
        sim: sim.clone(),
        opened: AtomicUsize::new(0),
    });
    let mut bench = Bench::new(file.station, profile, wiring.clone());
    let mut context = Context::new(folder.path().join("out"), folder.path().join("state"));
    context.operator = Arc::new(Agreeable);
    let run = Run {
        serial: "A1".to_owned(),
        plan: Some("line".to_owned()),
        ..Run::default()
    };

    let filed = Session::start(&bench, &context, run.clone())
        .unwrap()
        .run()
        .await;
    assert_eq!(
        filed.record.verdict,
        Verdict::Pass,
        "{:?}",
        filed.record.reason
    );
    assert!(wiring.opened.load(Ordering::Relaxed) > 3);
    let log = Log::read(filed.record.log.as_ref().unwrap().as_ref(), true).unwrap();
    let again = evaluate(&log.header.profile, &log.header.run, &log.observations);
    assert_eq!(again.checks, filed.record.checks);

    bench.profile.limits["luminance"].min = Some(5000.0);
    bench.station.name = "renamed".to_owned();
    let record = Session::start(&bench, &context, run)
        .unwrap()
        .run()
        .await
        .record;
    assert_eq!(
        (record.verdict, record.run.station.as_str()),
        (Verdict::Fail, "renamed")
    );
    assert_eq!(
        (sim.state().powered, sim.state().violations),
        (false, Vec::new())
    );
}
