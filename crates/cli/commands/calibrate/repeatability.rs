use std::collections::BTreeMap;

use anyhow::ensure;
use nitpick_metrology::stats;
use nitpick_spec::RunKind;
use nitpick_spec::text::figure;
use serde::Serialize;

use crate::commands::run::UnitArgs;
use crate::console::{self, note, say, say_json};
use crate::slot::{BenchArgs, Refusal, Slot, summary};
use crate::{Exit, Outcome, table};

/// A check's values, and its lower and upper limit.
type Series = (Vec<f64>, Option<f64>, Option<f64>);

#[derive(clap::Args)]
pub struct Args {
    /// The unit's serial number
    #[arg(long)]
    serial: String,
    /// How often to test it
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u32).range(2..))]
    count: u32,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

#[derive(Serialize)]
struct Spread {
    check: String,
    mean: f64,
    deviation: f64,
    /// 6σ over the window between two limits, or 3σ over the distance from the mean to a single one.
    percent_of_tolerance: Option<f64>,
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let mut series = BTreeMap::<String, Series>::new();
    let ended = Slot::with(&args.bench, Some(&args.unit.plan), async |slot| {
        for number in 1..=args.count {
            let unit = args.unit.request(&args.serial, RunKind::Reference);
            let admitted = slot.admit(unit).await.map_err(Refusal::problem)?;
            let conclusion = admitted.test(|_| {}).await.conclusion;
            let (summary, filed) = (summary(&conclusion), conclusion.filed);
            console::end_progress();
            table::warn_if_live(&filed.record);
            note(format!(
                "{number} of {}: {}",
                args.count,
                table::verdict(&filed.record)
            ));
            if filed.record.verdict == nitpick_spec::Verdict::Aborted {
                return Ok(Exit::Aborted);
            }
            ensure!(
                filed.record.reason.is_none(),
                "{}",
                filed.record.reason.unwrap_or_default()
            );
            summary.values.into_iter().for_each(|one| {
                series
                    .entry(one.0)
                    .or_insert((Vec::new(), one.2, one.3))
                    .0
                    .push(one.1)
            });
        }
        Ok(Exit::Pass)
    })?;
    let spread = |(check, (values, min, max)): (String, Series)| {
        let (mean, deviation) = (stats::mean(&values), stats::deviation(&values));
        let half = min
            .zip(max)
            .map(|(min, max)| (max - min) / 2.0)
            .or(min.or(max).map(|limit| (mean - limit).abs()));
        Spread {
            check,
            mean,
            deviation,
            percent_of_tolerance: half.map(|half| 300.0 * deviation / half),
        }
    };
    let spreads: Vec<Spread> = series
        .into_iter()
        .filter(|(_, one)| one.0.len() > 1)
        .map(spread)
        .collect();
    let row = |one: &Spread| {
        vec![
            one.check.clone(),
            figure(one.mean),
            format!("{:.2e}", one.deviation),
            one.percent_of_tolerance
                .map_or("-".to_owned(), |share| format!("{share:.1} %")),
        ]
    };
    let rows: Vec<Vec<String>> = [["check", "mean", "sd", "of tolerance"]
        .map(str::to_owned)
        .to_vec()]
    .into_iter()
    .chain(spreads.iter().map(row))
    .collect();
    _ = if json {
        say_json(&serde_json::json!({"checks": spreads}))
    } else {
        say(table::columns(&rows, &[1, 2, 3]))
    };
    Ok(ended)
}
