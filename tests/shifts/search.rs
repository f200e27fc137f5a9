//! Works many shifts, counts what happened in them, and cuts each kind of breach down to what matters.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use super::rules::Breach;
use super::script::{Front, Script};
use super::{Shift, work};

const USUAL_SEEDS: Range<u64> = 0..200;

const SEEDS_SHOWN: usize = 12;

#[derive(Default)]
struct Findings {
    /// In how many shifts each kind of event happened, and each pair of kinds.
    kinds: BTreeMap<String, u64>,
    pairs: BTreeMap<[String; 2], u64>,
    /// By kind of breach, the seeds that show it, each with its front and what it showed.
    breaches: BTreeMap<(u8, &'static str), BTreeMap<u64, String>>,
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("NITPICK_SHIFTS") else {
        return USUAL_SEEDS;
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| {
        text.parse()
            .expect("NITPICK_SHIFTS is a count, or FIRST..END")
    };
    number(first)..number(end)
}

/// A shift that panics is a finding too.
fn try_to_work(script: &Script) -> Shift {
    std::panic::catch_unwind(|| work(script)).unwrap_or_else(|_| Shift {
        diary: Vec::new(),
        kinds: Vec::new(),
        breaches: vec![Breach {
            rule: 7,
            what: "the shift panics",
            detail: String::new(),
        }],
    })
}

fn kinds_of_setup(script: &Script) -> Vec<String> {
    let setup = &script.setup;
    let mut kinds = vec![match setup.front {
        Front::List => "a list",
        Front::Scanner => "a scanner",
        Front::Page => "the page",
        Front::Plc {
            is_cyclic: true, ..
        } => "a PLC that writes in every cycle",
        Front::Plc { .. } => "a PLC that writes once",
    }];
    kinds.extend((setup.slots > 1).then_some("several slots"));
    kinds.extend(setup.shares_optics.then_some("shared optics"));
    kinds.extend(setup.has_camera.then_some("a camera"));
    kinds.extend(setup.own_step.map(|_| "an own step"));
    kinds.extend(setup.has_box.then_some("a box as the supply"));
    kinds.extend(setup.has_fixture.then_some("a fixture"));
    kinds.extend(setup.has_grades.then_some("grades"));
    kinds.extend(setup.most_retests.map(|_| "a limit on retests"));
    kinds.extend(&setup.flags);
    kinds
        .into_iter()
        .map(|kind| format!("set-up: {kind}"))
        .collect()
}

impl Findings {
    fn add(&mut self, script: &Script, shift: Shift) {
        let mut kinds = [kinds_of_setup(script), shift.kinds].concat();
        kinds.sort();
        for (index, kind) in kinds.iter().enumerate() {
            *self.kinds.entry(kind.clone()).or_default() += 1;
            for other in &kinds[index + 1..] {
                *self.pairs.entry([kind.clone(), other.clone()]).or_default() += 1;
            }
        }
        for breach in shift.breaches {
            let seeds = self.breaches.entry((breach.rule, breach.what)).or_default();
            let detail = format!("{:?}: {}", script.setup.front, breach.detail);
            seeds.entry(script.seed).or_insert(detail);
        }
    }

    fn print_counts(&self) {
        for (kind, count) in &self.kinds {
            println!("{count:7}  {kind}");
        }
        let all = self.kinds.len() * self.kinds.len().saturating_sub(1) / 2;
        println!(
            "{} of the {all} pairs of these met in a shift. The rarest:",
            self.pairs.len()
        );
        let mut pairs = Vec::from_iter(&self.pairs);
        pairs.sort_by_key(|&(_, count)| count);
        for ([one, other], count) in pairs.into_iter().take(5) {
            println!("{count:7}  {one} + {other}");
        }
    }
}

/// Takes things out of a script for as long as it still shows the breach.
fn cut_down(mut script: Script, what: &str) -> Script {
    let shows = |script: &Script| {
        try_to_work(script)
            .breaches
            .iter()
            .any(|breach| breach.what == what)
    };
    while let Some(simpler) = script.simpler().into_iter().find(shows) {
        script = simpler;
    }
    script
}

fn print_story(script: &Script) {
    let shift = try_to_work(script);
    println!("{:?}\n{}", script.setup, shift.diary.join("\n"));
    for Breach { rule, what, detail } in shift.breaches {
        println!("=> rule {rule}: {what}: {detail}");
    }
}

pub fn search() {
    let seeds = seeds();
    let (next, findings) = (AtomicU64::new(seeds.start), Mutex::new(Findings::default()));
    // Threads of their own: the analysis needs rayon's, and would wait for ever behind these.
    std::thread::scope(|scope| {
        for _ in 0..rayon::current_num_threads() {
            scope.spawn(|| {
                while let Some(seed) =
                    Some(next.fetch_add(1, Ordering::Relaxed)).filter(|seed| seeds.contains(seed))
                {
                    let script = Script::new(seed);
                    let shift = try_to_work(&script);
                    findings.lock().unwrap().add(&script, shift);
                }
            });
        }
    });
    let findings = findings.into_inner().unwrap();
    findings.print_counts();
    for ((rule, what), found) in &findings.breaches {
        println!("\nRULE {rule}: {what}, in {} seeds", found.len());
        for (seed, detail) in found.iter().take(SEEDS_SHOWN) {
            println!("  seed {seed}: {detail:.300}");
        }
    }
    // Cutting down takes many shifts, so only the worst breach has its story told.
    if let Some(((_, what), found)) = findings.breaches.first_key_value() {
        let seed = *found.keys().next().unwrap();
        println!("\nSeed {seed}, cut down:");
        print_story(&cut_down(Script::new(seed), what));
    }
    assert!(
        findings.breaches.is_empty(),
        "{:?}",
        findings.breaches.keys()
    );
}
