use nitpick_spec::{Run, RunKind};

use crate::slot::{BenchArgs, Refusal, Slot, Tested, UnitRequest};
use crate::{Outcome, console, table};

/// What a record says of a unit, besides its serial.
#[derive(clap::Args, Clone)]
pub struct UnitArgs {
    /// One of the profile's plans: `line` moves the meter, `fast` reads the points by camera, `full` follows the datasheet's conditions
    #[arg(long, default_value = "line")]
    pub plan: String,
    /// The lot that the unit belongs to
    #[arg(long)]
    pub lot: Option<String>,
    /// Who is testing it
    #[arg(long)]
    pub operator: Option<String>,
    /// Power a unit down as soon as it has failed; its record lists what was skipped
    #[arg(long)]
    pub stop_at_first_failure: bool,
}

impl UnitArgs {
    /// A unit that a person has put on the bench, and that a check which is due does not refuse.
    pub fn request(&self, serial: &str, kind: RunKind) -> UnitRequest {
        UnitRequest {
            run: self.run(serial, kind),
            stops_at_first_failure: self.stop_at_first_failure,
            is_on_line: false,
            id: None,
        }
    }

    pub fn run(&self, serial: &str, kind: RunKind) -> Run {
        Run {
            serial: serial.trim().to_owned(),
            lot: self.lot.clone(),
            operator: self.operator.clone(),
            plan: Some(self.plan.clone()),
            kind,
            ..Run::default()
        }
    }
}

#[derive(clap::Args)]
pub struct Args {
    /// The unit's serial number
    #[arg(long, allow_hyphen_values = true)]
    serial: String,
    /// A golden sample or a reliability unit: keep it out of yield and lots
    #[arg(long)]
    reference: bool,
    /// The checklist's answers: a sheet with a row for each item, or for each unit
    #[arg(long, value_name = "FILE")]
    answers: Option<std::path::PathBuf>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

/// `run` sends nothing, so its record waits for `sync`.
fn enrol(bench: &BenchArgs) -> anyhow::Result<()> {
    for destination in nitpick_records::internal::Destination::all(None, &bench.factory()?)? {
        destination.enrol(&nitpick_records::Store::open_at_once(&bench.out)?)?;
    }
    Ok(())
}

pub fn run(args: &Args, json: bool) -> Outcome {
    Slot::with(&args.bench, Some(&args.unit.plan), async |slot| {
        if let Some(path) = &args.answers {
            slot.context.operator = std::sync::Arc::new(crate::answers::Answers::read(
                path,
                &slot.bench.datasheet(),
                &args.serial,
                slot.context.operator.clone(),
            )?);
        }
        let kind = if args.reference {
            RunKind::Reference
        } else {
            RunKind::Production
        };
        let unit = args.unit.request(&args.serial, kind);
        let announce = |tested: &Tested| {
            console::end_progress();
            table::show_whole(&tested.conclusion.assessment, json);
        };
        let admitted = slot.admit(unit).await;
        if admitted.is_err() {
            slot.clear_lamps().await;
        }
        let admitted = admitted.map_err(Refusal::problem)?;
        let conclusion = admitted.test(announce).await.conclusion;
        let record = &conclusion.assessment.record;
        super::report::beside(record, json);
        if let Err(error) = enrol(&args.bench) {
            console::note(format!(
                "warning: `prune` will not wait until this run has been sent: {error:#}"
            ));
        }
        Ok(record.verdict.into())
    })
}
