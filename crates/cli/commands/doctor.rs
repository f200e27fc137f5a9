use nitpick_instruments::serial_ports;
use nitpick_station::Session;
use serde_json::json;

use crate::bench::{BenchArgs, Rig};
use crate::console::{note, say, say_json};
use crate::simulator::SimArgs;
use crate::{Exit, Outcome, table, trust};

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
    #[command(flatten)]
    sim: SimArgs,
}

/// Each thing looked at: its name, and what it is or what is wrong with it.
async fn examine(rig: &Rig, plan: &str) -> Vec<(String, Result<String, String>)> {
    let (bench, session) = (&rig.bench, Session::unfiled(&rig.bench, &rig.context));
    let mut found = session
        .guarded(async { Ok(session.examine().await) })
        .await
        .unwrap_or_else(|stop| vec![("doctor".to_owned(), Err(stop.to_string()))]);
    let fits = bench
        .rack()
        .fits(&bench.datasheet(), Some(plan))
        .map_err(|mistake| format!("{}; {}", mistake.cause, mistake.cure));
    found.push((
        format!("plan {plan}"),
        fits.map(|()| "the station has all that it needs".to_owned()),
    ));
    found.extend(trust::overdue(bench).map(|why| {
        (
            "calibration".to_owned(),
            Err(format!(
                "{why}; have it calibrated, and put the new date in the station file"
            )),
        )
    }));
    found
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let ports: Vec<Vec<String>> = serial_ports()
        .into_iter()
        .map(|(name, usb)| vec![name, usb.map(|usb| usb.to_string()).unwrap_or_default()])
        .collect();
    let mut found = Vec::new();
    if let Some((profile, station)) = args.profile.clone().zip(args.station.clone()) {
        note("asking each instrument who it is; a stage will home, and the module stays unpowered");
        found = Rig::with(
            &BenchArgs {
                profile,
                station,
                out: "out".into(),
                sim: args.sim.clone(),
            },
            None,
            async |rig| Ok(examine(rig, &args.plan).await),
        )?;
    }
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
    if json {
        say_json(
            &json!({"ports": ports, "findings": rows.iter().map(|row| json!({"ok": row[0] == "ok", "name": row[1], "text": row[2]})).collect::<Vec<_>>()}),
        );
    } else {
        say(if ports.is_empty() {
            "no serial ports".to_owned()
        } else {
            format!("serial ports:\n{}", table::columns(&ports, &[]))
        });
        _ = rows.is_empty() || say(format!("\n{}", table::columns(&rows, &[])));
    }
    Ok(if found.iter().all(|(_, state)| state.is_ok()) {
        Exit::Pass
    } else {
        Exit::NoVerdict
    })
}
