use std::net::{SocketAddr, TcpListener};

use nitpick_console::web::Site;
use nitpick_records::shared::Server;
use nitpick_spec::document::Problem;
use nitpick_station::Interrupt;
use nitpick_station::platform::catch_signals;

use crate::console::note;
use crate::language::words;
use crate::line::{self, LineArgs, Page};
use crate::slot::Halts;
use crate::{Exit, Outcome};

/// With `--database` alone, there is no bench.
fn optional(arg: clap::Arg) -> clap::Arg {
    if !["profile", "station"].contains(&arg.get_id().as_str()) {
        return arg;
    }
    arg.required(false)
        .default_value("")
        .hide_default_value(true)
}

#[derive(clap::Args)]
#[command(mut_args(optional))]
pub struct Args {
    /// The address to listen on; any but loopback needs a token
    #[arg(long, default_value = "127.0.0.1:8470")]
    listen: SocketAddr,
    /// 16 or more letters and digits, which every request must then carry
    #[arg(long, env = "NITPICK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Halt a slot after this many units in a row with no verdict; 0 never does
    #[arg(long, default_value_t = 0, value_name = "N")]
    halt_after_errors: u32,
    /// Halt a slot after this many units in a row fail the same check; 0 never does
    #[arg(long, default_value_t = 0, value_name = "N")]
    halt_after_failures: u32,
    #[command(flatten)]
    line: LineArgs,
}

impl Args {
    pub fn into_line(self) -> (LineArgs, Halts) {
        let halts = Halts {
            after_errors: self.halt_after_errors,
            after_failures: self.halt_after_failures,
        };
        (self.line, halts)
    }
}

fn serve_database(url: &str, Page { listener, token }: Page) -> anyhow::Result<()> {
    let (address, stop) = (listener.local_addr()?, Interrupt::default());
    catch_signals(stop.clone(), Interrupt::default())?;
    Site::of_database(Server::parse(url)?, token, words().clone()).serve(listener)?;
    note(format!("serving on http://{address}/"));
    crate::runtime::runtime(false)?.block_on(stop.raised(1));
    Ok(())
}

pub fn run(args: Args, json: bool) -> Outcome {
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
    let token = args.token.clone();
    let (args, halts) = args.into_line();
    let page = Page { listener, token };
    match (
        args.bench.profile.is_empty(),
        args.bench.station.is_empty(),
        &args.database,
    ) {
        (false, false, _) => _ = line::run(&args, halts, Some(page), json)?,
        (true, true, Some(url)) => serve_database(url, page)?,
        _ => {
            return Err(Problem::new(
                "serve",
                "it has no bench to run",
                "give --profile and --station, or --database alone",
            )
            .into());
        }
    }
    // A page is always ended by a signal, which is no fault.
    Ok(Exit::Pass)
}
