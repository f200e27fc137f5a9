//! The public items of `nitpick-console`.

use nitpick_console::web::{Desk, Host, Unit};
use nitpick_console::{HELP, Refusal, Stepper, Tap};
use nitpick_spec::Stop;
use nitpick_spec::document::Problem;
use nitpick_spec::profile::Profile;
use nitpick_station::log::Listener;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::net::TcpListener;
use std::rc::Rc;

use crate::is;

fn desk_open(
    listener: TcpListener,
    token: Option<String>,
    bench: &Bench,
    context: &mut Context,
    plan: &str,
) {
    is::<std::io::Result<Desk>>(Desk::open(listener, token, bench, context, plan));
}

async fn desk_attend(this: Desk, host: &impl Host, ending: &Interrupt) {
    Desk::attend(this, host, ending).await;
}

fn build_unit(serial: String, lot: Option<String>, operator: Option<String>) {
    is(Unit {
        serial,
        lot,
        operator,
    });
}

implements!(Unit: Debug, DeserializeOwned, Send, Sync);

fn call_completions(before: &str, profile: &Profile) {
    is::<Vec<String>>(nitpick_console::completions(before, profile));
}

fn match_refusal(this: Refusal) {
    match this {
        Refusal::Mistyped(a0) => is::<String>(a0),
        Refusal::Stopped(a0) => is::<Stop>(a0),
        Refusal::Unusable(a0) => is::<Problem>(a0),
    }
}

implements!(Refusal: Send, Sync);

fn fields_of_stepper<'a>(this: &mut Stepper<'a>) {
    is::<&mut bool>(&mut this.has_used_plan);
    is::<&mut bool>(&mut this.is_scripted);
}

fn stepper_new<'a>(
    bench: &'a Bench,
    context: &'a Context,
    tap: Rc<Tap>,
    plan: &str,
    start: impl Fn() -> Result<Session<'a>, Problem> + 'a,
) {
    is::<Stepper<'a>>(Stepper::new(bench, context, tap, plan, start));
}

fn stepper_session<'a>(this: &Stepper<'a>) {
    is::<Option<&Session<'a>>>(Stepper::session(this));
}

fn stepper_names<'a>(this: &Stepper<'a>) {
    is::<Vec<String>>(Stepper::names(this));
}

fn stepper_position<'a>(this: &Stepper<'a>) {
    is::<usize>(Stepper::position(this));
}

async fn stepper_idle<'a, T>(this: &Stepper<'a>, wait: impl Future<Output = T>) {
    is::<Result<T, Stop>>(Stepper::idle(this, wait).await);
}

async fn stepper_execute<'a>(this: &mut Stepper<'a>, line: &str) {
    is::<Result<bool, Refusal>>(Stepper::execute(this, line).await);
}

fn stepper_state<'a>(this: &Stepper<'a>) {
    is::<String>(Stepper::state(this));
}

async fn stepper_finish<'a>(this: Stepper<'a>, stop: Option<Stop>) {
    is::<Option<Filed>>(Stepper::finish(this, stop).await);
}

fn tap_new(say: impl Fn(String) + 'static) {
    is::<Rc<Tap>>(Tap::new(say));
}

fn tap_listener(this: Rc<Tap>, profile: Profile) {
    is::<Listener>(Tap::listener(this, profile));
}

fn constants() {
    is::<[(&str, &str); 20]>(HELP);
}

#[allow(unused_imports)]
mod names {
    use nitpick_console::Stepper as _;
    use nitpick_console::Tap as _;
    use nitpick_console::web::Desk as _;
    use nitpick_console::web::Host as _;
}
