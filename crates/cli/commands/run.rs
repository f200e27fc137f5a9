use nitpick_spec::{Run, RunKind};
use nitpick_station::{Conclusion, Session};

use crate::bench::{BenchArgs, Rig};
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
    /// Runs the plan, if the MES admits the unit.
    pub async fn test(&self, rig: &Rig, session: Session<'_>) -> Conclusion {
        if self.stop_at_first_failure {
            session.stop_at_first_failure();
        }
        match rig.admit(&session).await {
            Ok(()) => session.test().await,
            Err(stop) => session.conclude(Some(stop)).await,
        }
    }

    pub fn run(&self, serial: &str, kind: RunKind) -> Run {
        Run {
            serial: serial.to_owned(),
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

pub fn run(args: &Args, json: bool) -> Outcome {
    Rig::with(&args.bench, Some(&args.unit.plan), async |rig| {
        if let Some(path) = &args.answers {
            rig.context.operator = std::sync::Arc::new(crate::answers::Answers::read(
                path,
                &rig.bench.datasheet(),
                &args.serial,
                rig.context.operator.clone(),
            )?);
        }
        let kind = if args.reference {
            RunKind::Reference
        } else {
            RunKind::Production
        };
        let session = rig.start(args.unit.run(&args.serial, kind))?;
        let conclusion = args.unit.test(rig, session).await;
        let filed = conclusion.filed;
        console::end_progress();
        let exit = table::show_whole(&conclusion.assessment, json);

        rig.file(&filed);
        super::report::beside(&filed.record, json);
        Ok(exit)
    })
}
