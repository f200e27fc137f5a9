//! What must hold of every shift. docs/failures.md has the rules by these numbers.
//!
//! Those that only a moment can show, such as a module that is still on after an abort, are held where that happens.

mod agreement;
mod factory;
mod figures;

use nitpick_spec::{RunKind, Verdict};

use super::files::GOLDEN;
use super::floor::Floor;
use super::truth::{self, Run};

#[derive(Debug, Clone)]
pub struct Breach {
    pub rule: u8,
    /// The same words for every breach of one kind.
    pub what: &'static str,
    pub detail: String,
}

pub fn hold(floor: &Floor) {
    let runs = truth::runs(floor);
    no_module_is_harmed(floor);
    for run in &runs {
        floor.count(format!("verdict: {}", run.verdict()));
        verdict_is_true(floor, run);
        slot_was_trusted(floor, run, &runs);
        own_step_ended_well(floor, run, &runs);
        let is_twin = |other: &Run| {
            let overlaps = run.from_s < other.from_s && other.from_s < run.until_s - 0.01;
            other.serial() == run.serial()
                && overlaps
                && run.is_conclusive()
                && other.is_conclusive()
        };
        if run.kind() != RunKind::Manual && runs.iter().any(is_twin) {
            floor.breach(2, "one serial is tested in two slots at once", run.about());
        }
    }
    if !runs.is_empty() {
        agreement::hold(floor, &runs);
        figures::hold(floor, &runs);
        factory::hold(floor, &runs);
    }
}

/// Rule 1.
fn no_module_is_harmed(floor: &Floor) {
    let has_shorted = !floor.events.borrow().shorts.is_empty();
    for slot in 1..=floor.setup.slots {
        let sim = &floor.fixture(slot).sim;
        let state = sim.state();
        if !state.on.is_empty() {
            floor.breach(
                1,
                "a module is on at the end",
                format!("slot {slot}: {:?}", state.on),
            );
        }
        // A supply or a relay that cannot be reached cannot keep its place in the power-down, and the rest must not wait.
        let is_excused = |harm: &String| {
            // Nor can a short be known in the moment that it appears.
            harm.contains(" went off ") && sim.has_lost_a_switch()
                || harm.contains(" went on with ") && has_shorted
        };
        for harm in state.violations.iter().filter(|harm| !is_excused(harm)) {
            let what = if harm.contains("while powered") {
                "a module is handled under power"
            } else {
                "a module is switched wrongly"
            };
            floor.breach(1, what, format!("slot {slot}: {harm}"));
        }
    }
}

/// Rules 2 and 3.
fn verdict_is_true(floor: &Floor, run: &Run) {
    if !run.is_conclusive() || run.kind() == RunKind::Manual {
        return;
    }
    if !run.is_of_its_serial() {
        match run.slip(floor) {
            Some(name) => floor.count(format!("excused: {name}")),
            None => floor.breach(
                2,
                "a verdict is of another module than its serial's",
                run.about(),
            ),
        }
        return;
    }
    // Rule 4 bounds how long this can last.
    if run.met_drift(floor) {
        floor.count("excused: the meter had drifted since the golden check");
        return;
    }
    let is_bad = |at_s| !truth::classes(floor, &floor.faults(run.serial(), at_s)).is_empty();
    if run.verdict() == Verdict::Pass && is_bad(run.from_s) {
        floor.breach(2, "a bad module passes", run.about());
    }
    if run.verdict() == Verdict::Fail && !is_bad(run.until_s) {
        floor.breach(3, "a good module fails", run.about());
    }
}

/// Rule 4.
fn slot_was_trusted(floor: &Floor, run: &Run, runs: &[Run]) {
    let Some(every_s) = floor.setup.golden_every_s else {
        return;
    };
    if run.kind() != RunKind::Production {
        return;
    }
    let is_check = |check: &&Run| {
        check.slot == run.slot
            && check.serial() == GOLDEN
            && check.is_conclusive()
            && check.from_s < run.from_s
    };
    let Some(check) = runs.iter().rfind(is_check) else {
        return floor.breach(4, "a slot with no golden check tests a unit", run.about());
    };
    let events = floor.events.borrow();
    let drifted_throughout = events.drifts.iter().any(|spell| {
        spell.slot == check.slot && spell.from_s <= check.from_s && check.until_s <= spell.until_s
    });
    if drifted_throughout {
        floor.breach(
            4,
            "a slot whose golden check failed tests a unit",
            run.about(),
        );
    }
    if run.from_s - check.from_s > every_s + 1.0 {
        // A new process has only the computer's clock to tell a check's age by.
        if run.life != check.life && events.clock_steps_s.iter().any(|&at_s| at_s < run.from_s) {
            floor.count("excused: the clock was set between two processes");
        } else {
            floor.breach(
                4,
                "a slot whose golden check is due tests a unit",
                run.about(),
            );
        }
    }
}

/// Rule 9.
fn own_step_ended_well(floor: &Floor, run: &Run, runs: &[Run]) {
    let later = runs
        .iter()
        .find(|next| next.slot == run.slot && next.from_s > run.from_s);
    let span_s = run.from_s..later.map_or(f64::INFINITY, |next| next.from_s);
    let mut conducts = Vec::new();
    for (at, conduct) in &floor.fixture(run.slot).programs.lock().unwrap().starts {
        if span_s.contains(&(*at - floor.began).as_secs_f64()) {
            conducts.push(*conduct);
        }
    }
    if conducts.len() > 1 {
        floor.breach(9, "an own step runs twice", run.about());
    }
    if floor.setup.own_step.is_some() && run.verdict() == Verdict::Pass && conducts != [None] {
        floor.breach(
            9,
            "a unit passes whose own step did not end well",
            run.about(),
        );
    }
}

/// What a command prints with `--json`, a value for each line. `words` are split at blanks, and `@` is the shift's folder.
fn nitpick(floor: &Floor, words: &str) -> Vec<serde_json::Value> {
    attempt(floor, words).unwrap_or_else(|error| {
        floor.breach(
            6,
            "a command cannot read the shift",
            format!("{words}: {error:#}"),
        );
        Vec::new()
    })
}

fn attempt(floor: &Floor, words: &str) -> anyhow::Result<Vec<serde_json::Value>> {
    use clap::{CommandFactory, Parser};
    let folder = floor.path("").display().to_string();
    let words = format!("nitpick {words}");
    let cli = crate::Cli::parse_from(words.split(' ').map(|word| word.replace('@', &folder)));
    let printed = std::rc::Rc::new(std::cell::RefCell::new(Vec::new()));
    let heard = printed.clone();
    let _capture = crate::spool::capture(move |stream, text| {
        if stream == crate::spool::Stream::Results {
            heard.borrow_mut().push(serde_json::from_str(text).unwrap());
        }
    });
    cli.command.run(true, crate::Cli::command)?;
    Ok(printed.take())
}
