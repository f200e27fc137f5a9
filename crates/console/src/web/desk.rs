//! One slot's side of the web page: it carries out orders.

use std::net::TcpListener;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question};
use nitpick_records::Language;
use nitpick_spec::Stop;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};
use tokio::sync::{mpsc, oneshot};

use super::view::values;
use super::{Order, Shared, Site, Unit, View};
use crate::{Refusal, Stepper, Tap};

const TICK: Duration = Duration::from_millis(100);

/// What the page needs of the process that serves it.
pub trait Host {
    /// The instruments.
    fn bench(&self) -> &Bench;
    /// What lies around each run.
    fn context(&self) -> &Context;
    /// A unit's session or, without one, an engineer's.
    fn start(&self, unit: Option<&Unit>) -> Result<Session<'_>, Problem>;
    /// Takes a unit through its plan.
    fn test<'a>(&'a self, session: Session<'a>) -> Pin<Box<dyn Future<Output = Filed> + 'a>> {
        Box::pin(session.run())
    }
    /// Indexes a run that has ended.
    fn file(&self, filed: &Filed);
    /// Why production units are refused at present.
    fn blocked(&self) -> Option<String>;
}

/// Carries out on the bench what the page asks for.
pub struct Desk {
    shared: Arc<Shared>,
    orders: mpsc::UnboundedReceiver<Order>,
    tap: Rc<Tap>,
}

/// Waits for a person. A virtual clock keeps pace with the wall's meanwhile, so rails are read and other slots go on.
async fn at_a_persons_pace<T>(wait: impl Future<Output = T>) -> T {
    let mut wait = pin!(wait);
    loop {
        let tick = async {
            let (_held, release) = std::sync::mpsc::channel::<()>();
            let _ = tokio::task::spawn_blocking(move || release.recv_timeout(TICK)).await;
            tokio::time::sleep(TICK).await;
        };
        tokio::select! {
            biased;
            value = &mut wait => return value,
            () = tick => {}
        }
    }
}

#[async_trait]
impl Operator for Shared {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        self.enter(&prompt.clone().into()).await?.answer()
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        let (sender, answer) = oneshot::channel();
        {
            let mut view = self.view();
            view.prompts += 1;
            (view.prompt, view.answer) = (Some((view.prompts, question.clone())), Some(sender));
        }
        at_a_persons_pace(answer).await.ok()
    }
}

impl Desk {
    /// Starts serving a station of one slot, and makes the page the context's operator and listener.
    pub fn open(
        listener: TcpListener,
        token: Option<String>,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> std::io::Result<Self> {
        let site = Site::new(&context.out, token, Language::default());
        let desk = Self::join(&site, 1, bench, context, plan);
        site.serve(listener)?;
        Ok(desk)
    }

    /// Adds the slot of this number to a site, and makes the page the context's operator and listener.
    pub fn join(
        site: &Site,
        slot: usize,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> Self {
        let (sender, orders) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            view: View::new(slot, bench, plan).into(),
            orders: sender,
            interrupt: context.interrupt.clone(),
        });
        let (spoken, heard, read) = (shared.clone(), shared.clone(), shared.clone());
        let tap = Tap::new(move |line| spoken.say(line));
        let (sheet, transcribe) = (
            bench.datasheet(),
            tap.clone().listener(bench.profile.clone()),
        );
        context.operator = shared.clone();
        context.listener = Rc::new(move |progress| {
            heard.view().hear(&progress, &sheet);
            transcribe(progress);
        });
        bench.hear_rails(move |name, output| read.view().read_rail(name, output));
        site.add(slot, shared.clone());
        Self {
            shared,
            orders,
            tap,
        }
    }

    fn rest(&self, host: &impl Host, filed: Option<Filed>) {
        if let Some(filed) = &filed {
            host.file(filed);
        }
        let blocked = host.blocked();
        self.shared.view().rest(filed, blocked);
    }

    /// Carries out orders until `ending` is raised.
    pub async fn attend(mut self, host: &impl Host, ending: &Interrupt) {
        self.rest(host, None);
        loop {
            let order = tokio::select! {
                biased;
                _ = ending.raised(1) => None,
                order = self.orders.recv() => order,
            };
            let filed = match order {
                None => return,
                Some(Order::Command(line)) => self.by_hand(host, line, ending).await,
                Some(Order::Test(unit, reply)) => match host.start(Some(&unit)) {
                    Ok(session) => {
                        let id = session.id().to_owned();
                        // Known before it is told, since the caller may ask for the run at once.
                        self.shared.view().id = Some(id.clone());
                        let _ = reply.send(Ok(id));
                        "testing a unit".clone_into(&mut self.shared.view().bench);
                        Some(host.test(session).await)
                    }
                    Err(problem) => {
                        self.rest(host, None);
                        let _ = reply.send(Err(format!("{}; {}", problem.cause, problem.cure)));
                        continue;
                    }
                },
            };
            self.rest(host, filed);
        }
    }

    /// Shows where a command has left the bench, and takes the next.
    fn show(&self, stepper: &Stepper<'_>, session: &Session<'_>) {
        let mut record = session.record();
        record.checks.retain(|check| check.value.is_some());
        let is_drawn = self.shared.view().picture.is_some();
        let picture = if is_drawn {
            None
        } else {
            session.defect_picture()
        };
        let mut view = self.shared.view();
        (view.working, view.prompt, view.position, view.bench) =
            (false, None, stepper.position(), stepper.state());
        (view.pattern, view.place) = session.looking_at();
        view.values = values(&record);
        view.picture = picture.or(view.picture.take());
        self.shared.interrupt.reset();
    }

    async fn by_hand(
        &mut self,
        host: &impl Host,
        mut line: String,
        ending: &Interrupt,
    ) -> Option<Filed> {
        let plan = self.shared.view().plan.clone();
        let mut stepper = Stepper::new(
            host.bench(),
            host.context(),
            self.tap.clone(),
            &plan,
            || host.start(None),
        );
        let stop = loop {
            self.shared.say(format!("> {}", printable(&line)));
            match stepper.execute(&line).await {
                Ok(true) => self.shared.view().script.push(printable(line.trim())),
                Ok(false) => break None,
                Err(Refusal::Stopped(stop))
                    if matches!(stop, Stop::Protection(_)) || ending.reason().is_some() =>
                {
                    break Some(stop);
                }
                Err(Refusal::Stopped(stop)) => self.shared.say(format!("error: {stop}")),
                Err(Refusal::Mistyped(why)) => self.shared.say(format!("error: {why}")),
                Err(Refusal::Unusable(problem)) => self.shared.say(format!("error: {problem}")),
            }
            // Looking at the plan or the help does not take the bench from the operator.
            self.show(&stepper, stepper.session()?);
            let next = async {
                tokio::select! {
                    why = ending.raised(1) => Err(why),
                    order = at_a_persons_pace(self.orders.recv()) => Ok(order),
                }
            };
            line = match stepper.idle(next).await {
                Ok(Ok(Some(Order::Command(line)))) => line,
                Ok(Ok(_)) => break None,
                Ok(Err(why)) => break Some(Stop::Aborted(why)),
                Err(stop) => break Some(stop),
            };
        };
        let filed = stepper.finish(stop).await?;
        let reason = filed
            .record
            .reason
            .as_ref()
            .map(|reason| format!(": {reason}"))
            .unwrap_or_default();
        self.shared.say(format!(
            "filed as {} (manual){reason}",
            filed.record.verdict
        ));
        Some(filed)
    }
}
