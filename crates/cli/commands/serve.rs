use std::net::{SocketAddr, TcpListener};

use nitpick_console::web::{Desk, Host, Unit};
use nitpick_spec::document::Problem;
use nitpick_spec::{Run, RunKind};
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};

use super::run::UnitArgs;
use crate::bench::{BenchArgs, Rig};
use crate::console::{note, say_json};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on; any but loopback needs a token
    #[arg(long, default_value = "127.0.0.1:8470")]
    listen: SocketAddr,
    /// 16 or more letters and digits, which every request must then carry
    #[arg(long, env = "NITPICK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

struct Served<'a> {
    rig: &'a Rig,
    unit: &'a UnitArgs,
    json: bool,
}

impl Host for Served<'_> {
    fn bench(&self) -> &Bench {
        &self.rig.bench
    }

    fn context(&self) -> &Context {
        &self.rig.context
    }

    fn start(&self, unit: Option<&Unit>) -> Result<Session<'_>, Problem> {
        let Some(unit) = unit else {
            return self.rig.start(self.unit.run("manual", RunKind::Manual));
        };
        let usual = self.unit.run(&unit.serial, RunKind::Production);
        self.rig.start_on_line(Run {
            lot: unit.lot.clone().or(usual.lot.clone()),
            operator: unit.operator.clone().or(usual.operator.clone()),
            ..usual
        })
    }

    fn file(&self, filed: &Filed) {
        self.rig.file(filed);
        table::warn_if_live(&filed.record);
        _ = if self.json {
            say_json(&filed.record)
        } else {
            note(table::verdict(&filed.record))
        };
    }

    fn blocked(&self) -> Option<String> {
        self.rig.blocked()
    }
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let is_sound = |token: &String| {
        token.len() >= 16
            && token
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    if !args
        .token
        .as_ref()
        .map_or(args.listen.ip().is_loopback(), is_sound)
    {
        return Err(Problem::new(
            args.listen,
            "this needs a token of 16 or more letters and digits",
            "set NITPICK_TOKEN, or listen on 127.0.0.1",
        )
        .into());
    }
    let listener = TcpListener::bind(args.listen).map_err(|error| {
        Problem::new(args.listen, error, "choose another address with --listen")
    })?;
    Rig::with(&args.bench, Some(&args.unit.plan), async |rig| {
        rig.make_folder()?;
        // Here Ctrl-C too ends the process.
        nitpick_station::platform::catch_signals(rig.ending.clone(), Interrupt::default())?;
        let address = listener.local_addr()?;
        let desk = Desk::open(
            listener,
            args.token.clone(),
            &rig.bench,
            &mut rig.context,
            &args.unit.plan,
        )?;
        note(format!("serving on http://{address}/"));
        desk.attend(
            &Served {
                rig,
                unit: &args.unit,
                json,
            },
            &rig.ending,
        )
        .await;
        Ok(Exit::Pass)
    })
}
