//! Does what a command asks of a unit, for an engineer or for a step of the user's own. None of it can switch power.

mod sweep;

use nitpick_instruments::{Answer, Entry, Prompt, Task};
use nitpick_spec::{Evidence, Purpose, Stop};

use crate::action::Action;
use crate::frame_file::FrameFile;
use crate::language::{Finding, Seen};
use crate::task::sleep_s;
use crate::unit::{Exposure, Unit};
use crate::{Job, Step};

/// Whether a job sends the module a picture or a setting. Video into an unpowered module can latch it up.
pub(crate) fn needs_power(job: &Job) -> bool {
    match job {
        Job::Step(step) => matches!(
            step,
            Step::Show(_) | Step::Measure { .. } | Step::SetRail(..)
        ),
        Job::Act(action) => !matches!(
            action,
            Action::Ask(_) | Action::Enter(_) | Action::Report(..)
        ),
        Job::Procedure(_) => false,
        _ => true,
    }
}

/// How a job takes the module from the plan's conditions, if it does.
pub(crate) fn deviation(job: &Job) -> Option<String> {
    Some(match job {
        Job::Step(Step::SetRail(name, volts)) => format!("{name} was set to {volts} V by hand"),
        Job::Act(Action::SetCurrent(name, milliamps)) => {
            format!("{name} was set to {milliamps} mA by hand")
        }
        Job::Act(Action::Backlight(Some(percent))) => {
            format!("the backlight was set to {percent} % by hand")
        }
        Job::Act(Action::Report(name, _)) => format!("{name} was reported by hand"),
        _ => return None,
    })
}

pub(crate) async fn perform(unit: &Unit<'_>, job: &Job) -> Result<Finding, Stop> {
    match job {
        Job::Step(Step::Snapshot) => return snapshot(unit).await,
        Job::Step(Step::Show(pattern)) => unit.show(*pattern).await?,
        Job::Step(Step::Move(place)) => unit.optics().await?.aim(*place).await?,
        Job::Step(Step::Measure { judged }) => {
            let purpose = if *judged {
                Purpose::Judged
            } else {
                Purpose::Watched
            };
            let (picture, place, reading) = unit.optics().await?.measure(purpose).await?;
            return Ok(Finding::Light(Seen::new(
                unit.profile(),
                picture,
                place,
                &reading,
            )));
        }
        Job::Step(Step::SetRail(name, volts)) => unit.set_rail(name, *volts).await?,
        Job::Step(Step::Raw(command)) => {
            let reply = unit.optics().await?.send_raw(command).await?;
            return Ok(Finding::Raw { reply });
        }
        Job::Step(Step::Wait(seconds)) => sleep_s(*seconds).await,
        Job::Draw(picture) => unit.draw(*picture).await?,
        Job::Act(action) => return act(unit, action).await,
        _ => {
            return Err(Stop::Error(format!(
                "no procedure is called `{}`",
                job.name(unit.profile())
            )));
        }
    }
    Ok(Finding::Nothing)
}

async fn act(unit: &Unit<'_>, action: &Action) -> Result<Finding, Stop> {
    match action {
        Action::SetCurrent(name, milliamps) => unit.set_current(name, *milliamps).await?,
        Action::Backlight(percent) => unit.set_backlight(*percent).await?,
        Action::ReadRails => {
            return Ok(Finding::Rails {
                rails: unit.read_rails().await?,
            });
        }
        Action::Ask(text) => return ask(unit, text, Task::Judge).await,
        Action::Enter(text) => return ask(unit, text, Task::Number).await,
        Action::Report(name, value) => unit.attest(Evidence::Reported {
            name: name.clone(),
            value: value.clone(),
        }),
        Action::Sweeps(sweeps) => return Box::pin(sweep::run(unit, sweeps)).await,
    }
    Ok(Finding::Nothing)
}

async fn ask(unit: &Unit<'_>, text: &str, task: Task) -> Result<Finding, Stop> {
    // An earlier answer must not be taken back in the middle of a program's own work.
    unit.close_last_answer();
    let text = nitpick_spec::text::printable(text);
    let prompt = Prompt {
        id: String::new(),
        text: text.clone(),
        task,
    };
    match unit.enter(prompt.into()).await?.and_then(Entry::answer) {
        Some(Answer::Number(number)) => Ok(Finding::Number { number }),
        Some(answer) => Ok(Finding::Answer {
            answer: answer == Answer::Yes,
        }),
        None => Err(Stop::Error(format!("nobody is there to do this: {text}"))),
    }
}

/// One well-exposed frame of whatever is up, as a file beside the log.
async fn snapshot(unit: &Unit<'_>) -> Result<Finding, Stop> {
    let optics = unit.optics().await?;
    optics.park().await?;
    let exposed = optics.expose(Exposure::USUAL).await?;
    let folder = unit.frames_folder();
    let saved = FrameFile::new(exposed.frame.png()).save(&folder);
    let name =
        saved.map_err(|error| Stop::Error(format!("the frame could not be saved: {error}")))?;
    unit.warn(format!(
        "a frame of {:.1} ms was saved by hand as frames/{name}",
        exposed.milliseconds
    ));
    let path = folder.join(name);
    let file = std::path::absolute(&path)
        .unwrap_or(path)
        .display()
        .to_string();
    Ok(Finding::Frame { file })
}
