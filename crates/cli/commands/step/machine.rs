//! `step --machine`: one line of JSON for each line of input.

use nitpick_console::internal::Reply;
use nitpick_console::{Refusal, Stepper};
use nitpick_spec::{Assessment, Stop};
use nitpick_station::language::as_json;
use serde_json::json;

use super::input::Input;
use crate::console::say_json;

/// Why the commands came to an end.
pub enum Ending {
    /// The input did, or a signal came.
    Silent,
    Quit,
    /// The module's power failed. It is off, and no command may power it again.
    Fault(String),
}

fn refuse(why: &str) {
    say_json(&as_json(Err::<&Reply, _>(why)));
}

/// Gives the stop that goes on record, if there was one.
pub async fn serve(stepper: &mut Stepper<'_>, input: &mut Input) -> (Option<Stop>, Ending) {
    loop {
        let line = match stepper.idle(input.next()).await {
            Ok(Some(line)) => line,
            Ok(None) => return (None, Ending::Silent),
            Err(stop @ Stop::Aborted(_)) => return (Some(stop), Ending::Silent),
            Err(stop) => return (Some(stop.clone()), Ending::Fault(stop.to_string())),
        };
        let refusal = match stepper.answer(&line).await {
            Ok(Reply::Quit) => return (None, Ending::Quit),
            Ok(reply) => {
                say_json(&as_json(Ok(&reply)));
                continue;
            }
            Err(refusal) => refusal,
        };
        refuse(&refusal.why());
        match refusal {
            Refusal::Stopped(stop @ Stop::Aborted(_)) => return (Some(stop), Ending::Silent),
            Refusal::Stopped(stop @ Stop::Protection(_)) => {
                return (Some(stop.clone()), Ending::Fault(stop.to_string()));
            }
            _ => {}
        }
    }
}

/// Answers what is still owed, once the record is filed.
pub async fn finish(ending: Ending, input: &mut Input, record: Option<&Assessment>) {
    if let Ending::Fault(why) = &ending {
        loop {
            match input.next().await {
                None => return,
                Some(line) if ["quit", "exit"].contains(&line.trim().to_lowercase().as_str()) => {
                    break;
                }
                Some(_) => refuse(&format!("the session has ended: {why}")),
            }
        }
    }
    if !matches!(ending, Ending::Silent) {
        say_json(&as_json(Ok(&json!({"record": record}))));
    }
}
