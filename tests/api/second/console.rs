//! What `nitpick-console` gained.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::pin::Pin;

use nitpick_console::web::{Desk, Host, Site, Unit};
use nitpick_console::{Stepper, Tap};
use nitpick_records::Language;
use nitpick_sim::Setup;
use nitpick_spec::document::Problem;
use nitpick_spec::{CHEQUERBOARD, Verdict};
use nitpick_station::{Bench, Conclusion, Context, Filed, Session};
use serde_json::Value;

use super::common::{PLAN, bench, context, run};

/// Takes each unit through its plan in a way of its own.
struct Kiosk(Bench, Context);

impl Host for Kiosk {
    fn bench(&self) -> &Bench {
        &self.0
    }

    fn context(&self) -> &Context {
        &self.1
    }

    fn start(&self, _: Option<&Unit>) -> Result<Session<'_>, Problem> {
        Session::start(&self.0, &self.1, run("A1"))
    }

    fn test<'a>(&'a self, session: Session<'a>) -> Pin<Box<dyn Future<Output = Filed> + 'a>> {
        session.warn("by the kiosk".to_owned());
        Box::pin(session.run())
    }

    fn file(&self, _: &Filed) {}

    fn blocked(&self) -> Option<String> {
        None
    }
}

#[tokio::test(start_paused = true)]
async fn a_stepped_plan_takes_the_newer_measurements_and_concludes() {
    let folder = tempfile::tempdir().unwrap();
    let ((sim, bench), context) = (bench(&Setup::default()), context(folder.path()));
    let start = || Session::start(&bench, &context, run("A1"));
    let mut stepper = Stepper::new(&bench, &context, Tap::new(drop), PLAN, start);
    assert!(stepper.execute("run").await.is_ok());
    let Conclusion { assessment, .. } = stepper.conclude(None).await.unwrap();
    assert_eq!(assessment.record.verdict, Verdict::Pass);
    assert!(assessment.record.check(CHEQUERBOARD).is_some());
    assert!(!sim.state().powered);
}

#[tokio::test(start_paused = true)]
async fn a_host_may_test_a_unit_in_its_own_way() {
    let folder = tempfile::tempdir().unwrap();
    let kiosk = Kiosk(bench(&Setup::default()).1, context(folder.path()));
    let filed = kiosk.test(kiosk.start(None).unwrap()).await;
    assert!(filed.record.warnings.contains(&"by the kiosk".to_owned()));
}

#[tokio::test(start_paused = true)]
async fn a_site_serves_each_slot_that_joins_it() {
    let folder = tempfile::tempdir().unwrap();
    let site = Site::new(folder.path(), None, Language::default());
    let mut desks = Vec::new();
    for slot in [1, 2] {
        let ((_, bench), mut context) = (bench(&Setup::default()), context(folder.path()));
        desks.push(Desk::join(&site, slot, &bench, &mut context, PLAN));
    }
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    site.serve(listener).unwrap();

    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET /api/slots HTTP/1.0\r\nHost: {address}\r\n\r\n").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    let slots: Vec<Value> = serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1).unwrap();
    assert_eq!(
        Vec::from_iter(slots.iter().map(|slot| &slot["slot"])),
        [1, 2]
    );
}

implements!(Site: Clone, Send, Sync);
