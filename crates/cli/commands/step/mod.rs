mod editor;
mod input;
mod machine;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use editor::{Editor, Typed};
use input::Input;
use nitpick_console::{Refusal, Stepper, Tap};
use nitpick_spec::text::printable;
use nitpick_spec::{RunKind, Stop, Verdict};

use super::run::UnitArgs;
use crate::console::{note, say};
use crate::slot::{BenchArgs, Slot};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A file of commands [default: the terminal, or a pipe]
    script: Option<PathBuf>,
    /// The unit's serial number
    #[arg(long, default_value = "manual", allow_hyphen_values = true)]
    serial: String,
    /// For a program: answer each line with one line of JSON, and go on after an error
    #[arg(long)]
    machine: bool,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

/// At a terminal, only a fault of the module's power ends the session.
async fn converse(
    stepper: &mut Stepper<'_>,
    editor: &Editor,
    slot: &Slot,
) -> anyhow::Result<Option<Stop>> {
    note("Type `help` for the commands, `list` for the plan, and `quit` to power down and leave.");
    loop {
        let prompt = format!("[{}] > ", stepper.state());
        let outcome = match stepper.idle(editor.read(prompt)).await {
            Ok(Typed::Line(line)) => stepper.execute(&line).await,
            Ok(Typed::CtrlC) => Ok(true),
            Ok(Typed::End) => Ok(false),
            // A supply that stops answering while nothing is being done leaves the module unwatched.
            Err(stop @ Stop::Error(_)) => return Ok(Some(stop)),
            Err(stop) => Err(Refusal::Stopped(stop)),
        };
        match outcome {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(Refusal::Unusable(problem)) => return Err(problem.into()),
            Err(Refusal::Stopped(stop))
                if matches!(stop, Stop::Protection(_)) || slot.ending.reason().is_some() =>
            {
                return Ok(Some(stop));
            }
            Err(Refusal::Stopped(Stop::Aborted(_))) => _ = note("stopped"),
            Err(Refusal::Stopped(stop)) => _ = note(format!("error: {stop}")),
            Err(Refusal::Mistyped(why)) => _ = note(format!("error: {}", printable(&why))),
        }
        slot.context.interrupt.reset();
    }
}

/// The first error ends a script.
async fn follow(stepper: &mut Stepper<'_>, input: &mut Input) -> anyhow::Result<Option<Stop>> {
    let name = &input.name.clone();
    for number in 1.. {
        let next = stepper.idle(input.next()).await;
        let Ok(Some(line)) = next else {
            return Ok(next.err());
        };
        let at = |why: &str| format!("{name}:{number}: {why}");
        match stepper.execute(&line).await {
            Ok(true) => {}
            Ok(false) => break,
            Err(Refusal::Unusable(problem)) => return Err(problem.into()),
            Err(Refusal::Mistyped(why)) if stepper.session().is_none() => {
                return Err(nitpick_spec::document::Problem::new(
                    name,
                    why,
                    "`help` lists the commands",
                )
                .at(number, &line)
                .into());
            }
            Err(Refusal::Mistyped(why) | Refusal::Stopped(Stop::Error(why))) => {
                note(format!("error: {}", printable(&at(&why))));
                return Ok(Some(Stop::Error(at(&why))));
            }
            Err(Refusal::Stopped(stop)) => return Ok(Some(stop)),
        }
    }
    Ok(None)
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let mut input = Input::open(args.script.as_deref())?;
    // No plan is demanded of the station: a half-built bench is what step mode is for.
    Slot::with(&args.bench, None, async |slot| {
        slot.bench.profile.plan(&args.unit.plan).map_err(|why| {
            nitpick_spec::document::Problem::new("--plan", why, "name one of the profile's plans")
        })?;

        let is_quiet = json || args.machine;
        let tap = Tap::new(move |line| {
            if is_quiet {
                note(line);
            } else {
                say(line);
            }
        });
        slot.context.listener = tap.clone().listener(slot.bench.profile.clone());
        let is_typed = args.script.is_none() && !args.machine && std::io::stdin().is_terminal();
        let editor = is_typed
            .then(|| Editor::new(slot.bench.datasheet(), slot.context.interrupt.clone()))
            .transpose()?
            .map(Arc::new);
        if let (Some(editor), None) = (&editor, &slot.sim) {
            slot.context.operator = editor.clone();
        }
        let slot = &*slot;
        let mut stepper = Stepper::new(&slot.bench, &slot.context, tap, &args.unit.plan, || {
            slot.start(args.unit.run(&args.serial, RunKind::Manual))
        });
        stepper.is_scripted = !is_typed;
        let mut ending = machine::Ending::Silent;
        let stop = match &editor {
            Some(editor) => converse(&mut stepper, editor, slot)
                .await
                .inspect(|_| editor.restore())?,
            None if args.machine => {
                let stop;
                (stop, ending) = machine::serve(&mut stepper, &mut input).await;
                stop
            }
            None => follow(&mut stepper, &mut input).await?,
        };
        let (was_stopped, has_used_plan) = (stop.is_some(), stepper.has_used_plan);
        let conclusion = stepper.conclude(stop).await;
        let assessment = conclusion.as_ref().map(|conclusion| &conclusion.assessment);
        if let Some(conclusion) = &conclusion {
            let record = &conclusion.assessment.record;
            if !args.machine || json && matches!(ending, machine::Ending::Silent) {
                table::show_whole(&conclusion.assessment, json);
            } else {
                table::warn_if_live(record);
                note(format!(
                    "{}\nlog: {}",
                    table::verdict(record),
                    record.log.as_deref().unwrap_or_default()
                ));
            }
            slot.index(conclusion).await;
        }
        tokio::select! {
            biased;
            () = machine::finish(ending, &mut input, assessment) => {}
            _ = slot.context.interrupt.raised(1) => {}
        }
        let Some(conclusion) = conclusion else {
            return Ok(if was_stopped {
                Exit::Aborted
            } else {
                Exit::Pass
            });
        };
        let exit = conclusion.assessment.record.verdict.into();
        let filed = conclusion.filed;
        // Actions by hand never complete a plan, and a script of them has not gone wrong for that.
        Ok(
            if filed.record.verdict == Verdict::Incomplete && !has_used_plan && !was_stopped {
                Exit::Pass
            } else {
                exit
            },
        )
    })
}
