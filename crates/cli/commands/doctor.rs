use std::path::PathBuf;

use nitpick_instruments::{serial_ports, usbtmc_ports};
use nitpick_records::Store;
use nitpick_records::factory::Mes;
use nitpick_records::internal::Destination;
use nitpick_spec::{Run, RunKind};
use nitpick_station::Session;
use nitpick_station::config::Factory;
use serde_json::json;

use crate::console::{note, save, say, say_json};
use crate::simulator::SimArgs;
use crate::slot::{BenchArgs, Slot};
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A profile file, or the name of a built-in profile
    #[arg(long, requires = "station")]
    profile: Option<String>,
    /// A station file, or `sim` [default: only list the ports]
    #[arg(long, requires = "profile")]
    station: Option<String>,
    #[arg(long, default_value = "line")]
    plan: String,
    /// Nothing is in the fixture: prove each supply's model file by switching its outputs on at about a volt
    #[arg(long, requires = "station")]
    empty_fixture: bool,
    /// A good module is in the fixture: power it, and prove each picture that a pattern box stores with the meter
    #[arg(long, requires = "station", conflicts_with = "empty_fixture")]
    pictures: bool,
    /// Run the fixture's `unload` steps, once the module reads off
    #[arg(long, requires = "station")]
    unload: bool,
    /// Also try this PostgreSQL
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: Option<String>,
    /// Take [mes] and [mqtt] from this file, in place of the station's
    #[arg(long, value_name = "FILE")]
    factory: Option<PathBuf>,
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Also take a reading with each meter, and save all that the instruments said, as a test of their drivers
    #[arg(long, requires = "station", value_name = "FILE")]
    transcript: Option<PathBuf>,
    /// Which of the station's slots to examine [default: the first]
    #[arg(long, value_name = "N")]
    slot: Option<usize>,
    #[command(flatten)]
    sim: SimArgs,
}

/// The module is powered, so this leaves a log as any session by hand does.
async fn prove_pictures(slot: &Slot) -> Vec<(String, Result<String, String>)> {
    let failed = |why: String| vec![("pictures".to_owned(), Err(why))];
    let session = match slot.start(Run {
        serial: "manual".to_owned(),
        kind: RunKind::Manual,
        ..Run::default()
    }) {
        Ok(session) => session,
        Err(problem) => return failed(problem.to_string()),
    };
    let proofs = session.prove_pictures().await;
    let conclusion = session.conclude(proofs.as_ref().err().cloned()).await;
    slot.index(&conclusion).await;
    let record = &conclusion.assessment.record;
    match proofs {
        _ if !record.unconfirmed_off.is_empty() => failed(table::danger(&record.unconfirmed_off)),
        Ok(proofs) => proofs
            .into_iter()
            .map(|(picture, state)| (picture.to_string(), state))
            .collect(),
        Err(stop) => failed(stop.to_string()),
    }
}

/// Each thing looked at: its name, and what it is or what is wrong with it.
async fn examine(slot: &Slot, args: &Args) -> Vec<(String, Result<String, String>)> {
    let plan = args.plan.as_str();
    let (bench, session) = (&slot.bench, Session::unfiled(&slot.bench, &slot.context));
    if args.transcript.is_some() {
        session.begin_transcript();
    }
    let mut found = session
        .guarded(async { Ok(session.examine().await) })
        .await
        .unwrap_or_else(|stop| vec![("doctor".to_owned(), Err(stop.to_string()))]);
    if args.empty_fixture
        && found
            .iter()
            .any(|(name, state)| name == "outputs" && state.is_ok())
    {
        for name in bench.rack().supplies_of(&bench.profile) {
            let proof = session
                .prove_supply(name)
                .await
                .map_err(|stop| stop.to_string());
            found.push((
                format!("proof of {name}"),
                proof.map(|()| "each output takes its own setting, and switches alone".to_owned()),
            ));
        }
    }
    if let Some(path) = &args.transcript {
        let saved = match save(path, session.end_transcript().await) {
            Ok(()) => Ok(format!(
                "saved as {}, which holds the instruments' ports and serial numbers",
                path.display()
            )),
            Err(problem) => Err(problem.to_string()),
        };
        found.push(("transcript".to_owned(), saved));
    }
    drop(session);
    if args.pictures && found.iter().all(|(_, state)| state.is_ok()) {
        found.extend(prove_pictures(slot).await);
    } else if bench.has_stored_pictures() {
        found.push((
            "pictures".to_owned(),
            Ok(
                "the stored ones are not proved yet; put a good module in, and add --pictures"
                    .to_owned(),
            ),
        ));
    }
    if args.unload {
        let outcome = bench.unload().await.map_err(|stop| stop.to_string());
        found.push((
            "unload".to_owned(),
            outcome.map(|()| "every step is done".to_owned()),
        ));
    }
    for remark in bench.rack().model_notes() {
        found.push(("model".to_owned(), Ok(remark)));
    }
    let fits = bench
        .rack()
        .fits(&bench.datasheet(), Some(plan))
        .map_err(|mistake| format!("{}; {}", mistake.cause, mistake.cure));
    found.push((
        format!("plan {plan}"),
        fits.map(|()| "the station has all that it needs".to_owned()),
    ));
    for number in &slot.live_neighbours {
        let cure = "its module may still be on; switch its supplies off by hand";
        found.push((format!("slot {number}"), Err(cure.to_owned())));
    }
    found.extend(slot.calibration_due().map(|why| {
        (
            "calibration".to_owned(),
            Err(format!(
                "{why}; have it calibrated, and put the new date in the station file"
            )),
        )
    }));
    found
}

/// No record is sent, so each system is also held to what waits for it.
fn try_factory(args: &Args) -> anyhow::Result<Vec<(String, Result<String, String>)>> {
    let file = args.factory.clone().or(args
        .station
        .as_ref()
        .filter(|name| *name != "sim")
        .map(PathBuf::from));
    let factory = file
        .as_deref()
        .map(Factory::read)
        .transpose()?
        .unwrap_or_default();
    let mut systems = Destination::all(args.database.as_deref(), &factory)?;
    let asked_only = factory.mes.as_ref().filter(|keys| keys.url.is_none());
    let count = systems.len();
    systems.extend(
        asked_only
            .map(Mes::new)
            .transpose()?
            .map(|mes| Destination::Mes(Box::new(mes))),
    );
    let store = (count > 0 && Store::is_in(&args.out))
        .then(|| Store::read_for(&args.out, None))
        .transpose()?;
    let mut found = Vec::new();
    for (index, system) in systems.iter().enumerate() {
        let waiting = store
            .as_ref()
            .filter(|_| index < count)
            .map_or(Ok(0), |store| system.unsent(store))?;
        let backlog = if waiting > 0 {
            format!("; {waiting} runs wait in the outbox, and `nitpick sync` sends them")
        } else {
            String::new()
        };
        found.push((
            system.name().to_owned(),
            system
                .try_out()
                .map(|said| said + &backlog)
                .map_err(|error| format!("{error:#}")),
        ));
    }
    Ok(found)
}

fn next_command(args: &Args, is_sound: bool) -> String {
    let quoted = |word: &String| {
        if word.contains(' ') {
            format!("\"{word}\"")
        } else {
            word.clone()
        }
    };
    let (Some(profile), Some(station)) = (&args.profile, &args.station) else {
        let has_files = ["profile.toml", "station.toml"]
            .iter()
            .all(|name| std::path::Path::new(name).exists());
        return if has_files {
            "nitpick doctor --profile profile.toml --station station.toml"
        } else {
            "nitpick init --bench desk"
        }
        .to_owned();
    };
    let plan = if args.plan == "line" {
        String::new()
    } else {
        format!(" --plan {}", quoted(&args.plan))
    };
    let bench = format!(
        "--profile {} --station {}{plan}",
        quoted(profile),
        quoted(station)
    );
    if is_sound {
        format!("nitpick run {bench} --serial FIRST-1")
    } else {
        format!("nitpick doctor {bench}")
    }
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let ports: Vec<Vec<String>> = serial_ports()
        .into_iter()
        .chain(usbtmc_ports())
        .map(|(name, usb)| vec![name, usb.map(|usb| usb.to_string()).unwrap_or_default()])
        .collect();
    let mut found = Vec::new();
    if let Some((profile, station)) = args.profile.clone().zip(args.station.clone()) {
        let power = if args.pictures {
            "will be powered"
        } else {
            "stays unpowered"
        };
        note(format!(
            "asking each instrument who it is; a stage will home, and the module {power}"
        ));
        found = Slot::with(
            &BenchArgs {
                profile,
                station,
                out: args.out.clone(),
                slot: args.slot,
                factory: None,
                sim: args.sim.clone(),
            },
            None,
            async |slot| Ok(examine(slot, args).await),
        )?;
    }
    found.extend(try_factory(args)?);
    let rows: Vec<Vec<String>> = found
        .iter()
        .map(|(name, state)| {
            vec![
                if state.is_ok() { "ok" } else { "FIX" }.to_owned(),
                name.clone(),
                nitpick_spec::text::printable(state.as_ref().unwrap_or_else(|why| why)),
            ]
        })
        .collect();
    let mut monitors = Vec::new();
    for (number, (name, [width, height])) in
        (1..).zip(crate::window::monitors().unwrap_or_default())
    {
        monitors.push(vec![format!("{number}"), format!("{width}x{height}"), name]);
    }
    let next = next_command(args, found.iter().all(|(_, state)| state.is_ok()));
    if json {
        say_json(
            &json!({"ports": ports, "monitors": monitors, "next": next, "findings": rows.iter().map(|row| json!({"ok": row[0] == "ok", "name": row[1], "text": row[2]})).collect::<Vec<_>>()}),
        );
    } else {
        say(if ports.is_empty() {
            "no serial ports".to_owned()
        } else {
            format!("serial ports:\n{}", table::columns(&ports, &[]))
        });
        say(if monitors.is_empty() {
            "no monitors".to_owned()
        } else {
            format!("monitors:\n{}", table::columns(&monitors, &[]))
        });
        if !rows.is_empty() {
            say(format!("\n{}", table::columns(&rows, &[])));
        }
        say(format!("\nnext: {next}"));
    }
    Ok(if found.iter().all(|(_, state)| state.is_ok()) {
        Exit::Pass
    } else {
        Exit::NoVerdict
    })
}
