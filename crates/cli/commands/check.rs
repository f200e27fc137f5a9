use nitpick_spec::document::Problem;
use nitpick_spec::profile::BUILT_IN;
use nitpick_spec::{Datasheet, Measurement, Profile, measurements};
use nitpick_station::config::StationFile;
use serde::Serialize;
use serde_json::json;

use crate::console::{say, say_json};
use crate::simulator::SimArgs;
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// A profile file, or the name of a built-in profile [default: list the built-in ones]
    #[arg(long)]
    profile: Option<String>,
    /// A station file, or `sim`; with a profile, also whether it can run the plan
    #[arg(long)]
    station: Option<String>,
    #[arg(long, default_value = "line")]
    plan: String,
}

#[derive(Serialize)]
struct Clause {
    id: String,
    /// `measured`, `operator-checked` or `not-covered`.
    coverage: &'static str,
    plans: Vec<String>,
    /// The section, or why it is not covered.
    source: String,
}

fn clauses(sheet: &Datasheet) -> Vec<Clause> {
    let profile = &sheet.profile;
    let mut clauses = Vec::new();
    for what in measurements() {
        let plans: Vec<String> = profile
            .plans
            .keys()
            .filter(|plan| sheet.planned(plan).contains(&what))
            .cloned()
            .collect();
        for (id, limit) in sheet.checks(what) {
            let Some(limit) = limit.filter(|limit| limit.binds() || limit.typical.is_some()) else {
                continue;
            };
            let (coverage, source) = match what {
                _ if plans.is_empty() => ("not-covered", format!("no plan measures {what}")),
                _ if what == Measurement::Checklist.name() => ("operator-checked", limit.section),
                _ => ("measured", limit.section),
            };
            clauses.push(Clause {
                id,
                coverage,
                plans: plans.clone(),
                source,
            });
        }
    }
    let compared = profile
        .reliability
        .iter()
        .map(|(id, limit)| (id.as_str(), limit));
    clauses.extend(
        compared
            .chain(sheet.failed_limits().map(|limit| ("failed-limits", limit)))
            .map(|(id, limit)| Clause {
                id: id.to_owned(),
                coverage: "measured",
                plans: vec!["compare".to_owned()],
                source: limit.section.clone(),
            }),
    );
    let uncovered = profile.not_covered.iter().map(|(id, why)| Clause {
        id: id.clone(),
        coverage: "not-covered",
        plans: Vec::new(),
        source: why.clone(),
    });
    clauses.into_iter().chain(uncovered).collect()
}

/// Nothing but a person can tell that these are the datasheet's.
fn rails(profile: &Profile) -> String {
    let volts = |end: Option<f64>| end.map_or("-".to_owned(), |volts| format!("{volts} V"));
    let mut rows = vec![
        [
            "rail",
            "set to",
            "min",
            "max",
            "absolute max",
            "cut at",
            "section",
        ]
        .map(str::to_owned)
        .to_vec(),
    ];
    for (name, rail) in &profile.rails {
        let set = match rail.constant_ma {
            Some(milliamps) => format!("{milliamps} mA, up to {} V", rail.volts),
            None => format!("{} V", rail.volts),
        };
        let [min, max, rating] = [rail.min_v, rail.max_v, rail.absolute_max_v].map(volts);
        rows.push(vec![
            name.clone(),
            set,
            min,
            max,
            rating,
            format!("{} mA", rail.trip_ma),
            rail.section.clone(),
        ]);
    }
    table::columns(&rows, &[1, 2, 3, 4, 5])
        + "\nHold these against the datasheet: the module will be given them."
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let Some(name) = &args.profile else {
        if let Some(station) = &args.station {
            let file = StationFile::read(station.as_ref())?;
            file.vet()?;
            let name = file.station.name;
            _ = if json {
                say_json(&json!({"station": name}))
            } else {
                say(format!("station {name} is valid"))
            };
            return Ok(Exit::Pass);
        }
        let rows = BUILT_IN
            .iter()
            .map(|(name, _)| Profile::load(name).map(|profile| vec![profile.name, profile.title]))
            .collect::<Result<Vec<_>, Problem>>()?;
        _ = if json {
            say_json(&json!({"profiles": BUILT_IN.map(|(name, _)| name)}))
        } else {
            say(table::columns(&rows, &[]))
        };
        return Ok(Exit::Pass);
    };
    let sheet = Datasheet::load(name)?;
    let profile = &sheet.profile;
    let mut cautions = Vec::new();
    let mut verdict = format!("profile {} is valid", profile.name);
    if let Some(station) = &args.station {
        let (file, _) = crate::runtime::runtime(true)?.block_on(async {
            crate::bench::load_station(station, profile, &SimArgs::default())
        })?;
        file.fits(&sheet, Some(&args.plan))?;
        let rack = file.rack();
        for name in rack.supplies_of(profile) {
            if rack
                .supply_model(name)
                .is_some_and(|model| !model.guards_voltage() || !model.trips_on_current())
            {
                cautions.push(format!("supplies.{name} does not cut an output for both too many volts and too many amps; between the station's readings, only its current limit guards the module"));
            }
        }
        verdict += &format!(
            ", and station {} can run its plan {}",
            file.station.name, args.plan
        );
    }
    let flaws = profile.defects.iter().flat_map(|(id, rule)| {
        rule.flaws()
            .into_iter()
            .map(move |flaw| format!("{id}: {flaw}"))
    });
    let (clauses, remarks): (_, Vec<String>) = (
        clauses(&sheet),
        profile
            .assumptions()
            .into_iter()
            .chain(flaws)
            .chain(cautions)
            .chain(sheet.doubts())
            .collect(),
    );
    if json {
        say_json(
            &json!({"profile": profile.name, "clauses": clauses, "notes": remarks, "doubts": sheet.doubts(), "rails": profile.rails}),
        );
    } else {
        let row = |clause: &Clause| {
            vec![
                clause.id.clone(),
                clause.coverage.replace("t-c", "t c"),
                clause.plans.join(", "),
                clause.source.clone(),
            ]
        };
        let heading = ["clause", "how", "plans", "section or reason"]
            .map(str::to_owned)
            .to_vec();
        say(table::columns(
            &[heading]
                .into_iter()
                .chain(clauses.iter().map(row))
                .collect::<Vec<_>>(),
            &[],
        ) + "\n");
        say(rails(profile) + "\n");
        let doubts = sheet.doubts();
        for remark in remarks {
            say(format!(
                "{}: {remark}",
                if doubts.contains(&remark) {
                    "DOUBT"
                } else {
                    "note"
                }
            ));
        }
        if !doubts.is_empty() {
            verdict += ", but its figures disagree: see DOUBT above";
        }
        say(format!("\n{verdict}"));
    }
    Ok(Exit::Pass)
}
