//! The bench's side of the web page: it carries out orders, and keeps the view current.

use std::net::TcpListener;
use std::rc::Rc;
use std::sync::Arc;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question};
use nitpick_spec::document::Problem;
use nitpick_spec::{Observation, Stop};
use nitpick_station::log::Progress;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session, in_real_time};
use tokio::sync::{mpsc, oneshot};

use super::{Order, Phase, Shared, Unit, View};
use crate::{Refusal, Stepper, Tap};

const TRANSCRIPT_LINES: usize = 300;

/// What the page needs of the process that serves it.
pub trait Host {
    /// The instruments.
    fn bench(&self) -> &Bench;
    /// What lies around each run.
    fn context(&self) -> &Context;
    /// A unit's session or, without one, an engineer's.
    fn start(&self, unit: Option<&Unit>) -> Result<Session<'_>, Problem>;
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
        in_real_time(answer).await.ok()
    }
}

fn say(shared: &Shared, line: String) {
    let transcript = &mut shared.view().transcript;
    transcript.push_back(line);
    transcript.drain(..transcript.len().saturating_sub(TRANSCRIPT_LINES));
}

impl Desk {
    /// Starts serving, and makes the page the context's operator and listener.
    pub fn open(
        listener: TcpListener,
        token: Option<String>,
        bench: &Bench,
        context: &mut Context,
        plan: &str,
    ) -> std::io::Result<Self> {
        let (station, profile) = (&bench.station, &bench.profile);
        let instruments = bench
            .instruments()
            .map(|(name, port, _)| {
                (
                    name.to_owned(),
                    port.map(ToString::to_string).unwrap_or_default(),
                    None,
                    None,
                )
            })
            .collect();
        let steps = nitpick_station::plan::jobs(&bench.datasheet(), &bench.rack(), plan)
            .iter()
            .map(|step| step.name(profile))
            .collect();
        let view = View {
            station: station.name.clone(),
            profile: profile.name.clone(),
            plan: plan.to_owned(),
            simulated: station.simulated,
            instruments,
            steps,
            bench: "unpowered".to_owned(),
            ..View::default()
        };
        let (sender, orders) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            view: view.into(),
            orders: sender,
            interrupt: context.interrupt.clone(),
            out: context.out.clone(),
            token,
        });
        let (spoken, heard) = (shared.clone(), shared.clone());
        let tap = Tap::new(move |line| say(&spoken, line));
        let transcribe = tap.clone().listener(profile.clone());
        context.operator = shared.clone();
        context.listener = Rc::new(move |progress| {
            let mut view = heard.view();
            match &progress {
                Progress::Step {
                    name,
                    place: Some((number, count)),
                } => view.step = Some(((*name).to_owned(), *number, *count)),
                Progress::Call(call) => view
                    .instruments
                    .iter_mut()
                    .filter(|one| one.0 == call.device)
                    .for_each(|one| one.3.clone_from(&call.error)),
                Progress::Seen(Observation::Instrument { device, identity }) => view
                    .instruments
                    .iter_mut()
                    .filter(|one| one.0 == *device)
                    .for_each(|one| one.2 = Some(identity.clone())),
                Progress::Seen(Observation::Light { reading, .. }) => {
                    let xy = reading
                        .xy
                        .map(|xy| format!("   x {:.4}   y {:.4}", xy.x, xy.y))
                        .unwrap_or_default();
                    view.reading = reading.luminance.map(|l| {
                        format!(
                            "{}{} cd/m²{xy}",
                            if l.bound.is_some() { "≤ " } else { "" },
                            nitpick_spec::text::figure(l.value)
                        )
                    });
                }
                _ => {}
            }
            drop(view);
            transcribe(progress);
        });
        super::routes::listen(listener, shared.clone())?;
        Ok(Self {
            shared,
            orders,
            tap,
        })
    }

    fn rest(&self, host: &impl Host, filed: Option<Filed>) {
        filed.iter().for_each(|filed| host.file(filed));
        let (blocked, mut view) = (host.blocked(), self.shared.view());
        (
            view.phase,
            view.working,
            view.prompt,
            view.step,
            view.blocked,
            view.position,
        ) = (Phase::Idle, false, None, None, blocked, 0);
        view.bench = if filed
            .as_ref()
            .is_some_and(|filed| !filed.record.unconfirmed_off.is_empty())
        {
            "MAY STILL BE POWERED"
        } else {
            "unpowered"
        }
        .to_owned();
        (view.id, view.serial, view.record) = filed.map_or((None, None, None), |filed| {
            (
                Some(filed.header.id),
                Some(filed.header.run.serial),
                Some(filed.record),
            )
        });
    }

    /// Carries out orders until `ending` is raised.
    pub async fn attend(mut self, host: &impl Host, ending: &Interrupt) {
        self.rest(host, None);
        loop {
            let order = tokio::select! { biased; _ = ending.raised(1) => None, order = in_real_time(self.orders.recv()) => order };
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
                        Some(session.run().await)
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
        let stop = 'session: loop {
            say(
                &self.shared,
                format!("> {}", nitpick_spec::text::printable(&line)),
            );
            match stepper.execute(&line).await {
                Ok(true) => {}
                Ok(false) => break None,
                Err(Refusal::Stopped(stop))
                    if matches!(stop, Stop::Protection(_)) || ending.reason().is_some() =>
                {
                    break Some(stop);
                }
                Err(Refusal::Stopped(stop)) => say(&self.shared, format!("error: {stop}")),
                Err(Refusal::Mistyped(why)) => say(&self.shared, format!("error: {why}")),
                Err(Refusal::Unusable(problem)) => say(&self.shared, format!("error: {problem}")),
            }
            // Looking at the plan or the help does not take the bench from the operator.
            stepper.session()?;
            {
                let mut view = self.shared.view();
                (view.working, view.prompt, view.position, view.bench) =
                    (false, None, stepper.position(), stepper.state());
                self.shared.interrupt.reset();
            }
            let next = async {
                tokio::select! { why = ending.raised(1) => Err(why), order = in_real_time(self.orders.recv()) => Ok(order) }
            };
            line = match stepper.idle(next).await {
                Ok(Ok(Some(Order::Command(line)))) => line,
                Ok(Ok(_)) => break 'session None,
                Ok(Err(why)) => break 'session Some(Stop::Aborted(why)),
                Err(stop) => break 'session Some(stop),
            };
        };
        let filed = stepper.finish(stop).await;
        filed.iter().for_each(|filed| {
            say(
                &self.shared,
                format!(
                    "filed as {} (manual) {}",
                    filed.record.verdict,
                    filed.record.reason.as_deref().unwrap_or("")
                ),
            )
        });
        filed
    }
}
