use nitpick_spec::document::Problem;
use nitpick_spec::profile::{BUILT_IN, Power};
use nitpick_spec::text::printable;
use nitpick_spec::{Clause, Datasheet, Picture, Place};
use nitpick_station::Rack;
use nitpick_station::config::StationFile;

use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome, table};

const NOT_COVERED: &str = "not-covered";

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

fn limits(clauses: &[Clause]) -> String {
    let mut rows = vec![
        [
            "clause",
            "limit",
            "pattern",
            "points",
            "plans",
            "section",
            "what it is",
        ]
        .map(str::to_owned)
        .to_vec(),
    ];
    for clause in clauses
        .iter()
        .filter(|clause| clause.coverage != NOT_COVERED)
    {
        let mut meaning = clause.meaning.iter().cloned();
        let plans = clause.plans.join(", ")
            + if clause.coverage == "measured" {
                ""
            } else {
                " (by the operator)"
            };
        rows.push(vec![
            clause.id.clone(),
            clause.limit.clone(),
            clause.pattern.clone(),
            clause.points.clone(),
            plans,
            clause.source.clone(),
            meaning.next().unwrap_or_default(),
        ]);
        rows.extend(
            meaning.map(|line| [vec![String::new(); 6], vec![format!("  {line}")]].concat()),
        );
    }
    shown(rows)
}

fn uncovered(clauses: &[Clause]) -> Option<String> {
    let mut rows = vec![["not covered", "limit", "why"].map(str::to_owned).to_vec()];
    for clause in clauses
        .iter()
        .filter(|clause| clause.coverage == NOT_COVERED)
    {
        rows.push(vec![
            clause.id.clone(),
            clause.limit.clone(),
            clause.source.clone(),
        ]);
    }
    (rows.len() > 1).then(|| shown(rows))
}

fn grades(sheet: &Datasheet) -> Option<String> {
    let mut rows = vec![["grade", "clause", "limit"].map(str::to_owned).to_vec()];
    for (name, ids, graded) in sheet.grades() {
        for clause in graded
            .clauses()
            .into_iter()
            .filter(|clause| ids.contains(&&clause.id))
        {
            let limit = [vec![clause.limit], clause.meaning].concat().join("; ");
            rows.push(vec![name.to_owned(), clause.id, limit]);
        }
    }
    (rows.len() > 1).then(|| shown(rows))
}

fn retests(sheet: &Datasheet) -> Option<String> {
    let rules = sheet.retests();
    let mut parts = Vec::from_iter(rules.max.map(|max| format!("at most {max}")));
    parts.extend(
        rules
            .not_after
            .iter()
            .map(|failure| format!("none after a {failure} failure")),
    );
    rules
        .binds()
        .then(|| format!("retests: {}", parts.join(", ")))
}

fn picture_table(pictures: &[(Picture, Option<String>)]) -> Option<String> {
    let mut rows = vec![vec!["pictures that the plan shows".to_owned()]];
    for (picture, how) in pictures {
        rows.push(vec![picture.to_string(), how.clone().unwrap_or_default()]);
    }
    (rows.len() > 1).then(|| shown(rows))
}

fn shown(mut rows: Vec<Vec<String>>) -> String {
    for cell in rows.iter_mut().flatten() {
        *cell = printable(cell);
    }
    table::columns(&rows, &[])
}

fn panel(sheet: &Datasheet) -> String {
    let (panel, keys) = (&sheet.profile.panel, sheet.panel_keys());
    let mut parts = vec![format!(
        "{} inch {} {}, {} × {} pixels on {} × {} mm",
        panel.diagonal_in,
        panel.shape,
        panel.technology.name().to_uppercase(),
        panel.columns,
        panel.rows,
        panel.width_mm,
        panel.height_mm
    )];
    parts.extend(keys.subpixels.map(|layout| format!("{layout} sub-pixels")));
    parts.extend(
        keys.bits
            .map(|bits| format!("{bits} bits (levels are shown below in 8)")),
    );
    parts.extend(
        (keys.corner_radius_mm > 0.0).then(|| format!("corners of R {} mm", keys.corner_radius_mm)),
    );
    parts.extend(
        keys.cutouts
            .iter()
            .map(|cutout| format!("without {cutout}")),
    );
    let mm = |place: &Place| {
        format!(
            "{:.1}, {:.1}",
            place.x * panel.width_mm,
            place.y * panel.height_mm
        )
    };
    let numbered = (1..)
        .zip(sheet.profile.points())
        .map(|(number, place)| format!("{number}: {}", mm(&place)));
    let mut lines = vec![
        parts.join(", "),
        "points, in mm from the top left:".to_owned(),
    ];
    lines.push(table::columns(
        &Vec::from_iter(
            Vec::from_iter(numbered)
                .chunks(3)
                .map(|row| [&[String::new()], row].concat()),
        ),
        &[],
    ));
    for name in sheet.set_names() {
        lines.push(format!(
            "  {}: {}",
            printable(name),
            Vec::from_iter(sheet.places(name).unwrap_or_default().iter().map(mm)).join("; ")
        ));
    }
    lines.join("\n")
}

/// Nothing but a person can tell that these are the datasheet's.
fn rails(sheet: &Datasheet) -> String {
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
    for (name, rail) in &sheet.profile.rails {
        let keys = sheet.rail_keys(name);
        let mut set = match rail.constant_ma {
            Some(milliamps) => format!("{milliamps} mA, up to {} V", rail.volts),
            None => format!("{} V", rail.volts),
        };
        set.extend(keys.typical_v.map(|volts| format!(", typically {volts} V")));
        let [min, max, mut rating] = [rail.min_v, rail.max_v, rail.absolute_max_v].map(volts);
        rating.extend(
            keys.absolute_max_ma
                .map(|milliamps| format!(", {milliamps} mA")),
        );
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
}

fn sequence(power: &Power) -> String {
    let mut rows = vec![
        ["power", "switch", "after the step before"]
            .map(str::to_owned)
            .to_vec(),
    ];
    for (way, steps) in [("on", &power.on), ("off", &power.off)] {
        for step in steps {
            let window = match step.within_ms {
                Some(most) => format!("{} to {most} ms", step.after_ms),
                None => format!("{} ms or more", step.after_ms),
            };
            rows.push(vec![way.to_owned(), step.switch.clone(), window]);
        }
    }
    rows.push(vec![
        "rest".to_owned(),
        String::new(),
        format!("{} ms or more", power.rest_ms),
    ]);
    shown(rows) + "\nCompare these with the datasheet: the module will be given them."
}

/// What the slots' model files say of themselves, each thing once.
fn model_notes(racks: &[Rack]) -> Vec<String> {
    let mut notes = Vec::new();
    for remark in racks.iter().flat_map(Rack::model_notes) {
        let remark = printable(&remark);
        if !notes.contains(&remark) {
            notes.push(remark);
        }
    }
    notes
}

/// The first mistake, with every other in its help.
fn with_the_rest(name: &str, mut first: Problem) -> Problem {
    let mut rest = Datasheet::mistakes(name).unwrap_or_default();
    rest.retain(|other| *other != first);
    for other in rest {
        first.cure += &format!("\nerror: {other}");
    }
    first
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let Some(name) = &args.profile else {
        if let Some(station) = &args.station {
            let file = StationFile::read(station.as_ref())?;
            let mut racks = Vec::new();
            for number in 1..=file.slots().max(1) {
                let slot = StationFile::read_slot(station.as_ref(), number)?;
                slot.vet()?;
                racks.push(slot.rack());
            }
            nitpick_station::Rack::vet_slots(station, &racks, None)?;
            let notes = model_notes(&racks);
            let name = file.station.name;
            _ = if json {
                say_json(&json!({"station": name, "notes": notes}))
            } else {
                for remark in notes {
                    say(format!("note: {remark}"));
                }
                say(format!("station {name} is valid"))
            };
            return Ok(Exit::Pass);
        }
        let rows = BUILT_IN
            .iter()
            .map(|(name, _)| {
                Datasheet::load(name).map(|sheet| vec![sheet.profile.name, sheet.profile.title])
            })
            .collect::<Result<Vec<_>, Problem>>()?;
        _ = if json {
            say_json(&json!({"profiles": BUILT_IN.map(|(name, _)| name)}))
        } else {
            say(table::columns(&rows, &[]))
        };
        return Ok(Exit::Pass);
    };
    let (sheet, slips) = Datasheet::review(name).map_err(|first| with_the_rest(name, first))?;
    let profile = &sheet.profile;
    let (mut cautions, mut pictures) = (Vec::new(), Vec::new());
    let mut verdict = format!("profile {} is valid", profile.name);
    if let Some(station) = args.station.as_ref().filter(|_| slips.is_empty()) {
        let bench = crate::slot::BenchArgs {
            profile: name.clone(),
            station: station.clone(),
            ..Default::default()
        };
        let slots = crate::runtime::runtime(true)?
            .block_on(async { bench.wire(Some(&args.plan), None) })?;
        let rack = slots[0].bench.rack();
        pictures = rack.picture_list(&sheet, &args.plan);
        for name in rack.supplies_of(profile) {
            if rack
                .supply_model(name)
                .is_some_and(|model| !model.guards_voltage() || !model.trips_on_current())
            {
                cautions.push(format!("supplies.{name} does not cut an output for both too many volts and too many amps; between the station's readings, only its current limit guards the module"));
            }
        }
        let racks = Vec::from_iter(slots.iter().map(|slot| slot.bench.rack()));
        cautions.extend(model_notes(&racks));
        verdict += &format!(
            ", and station {} can run its plan {}",
            rack.name(),
            args.plan
        );
    }
    let flaws = profile.defects.iter().flat_map(|(id, rule)| {
        rule.flaws()
            .into_iter()
            .map(move |flaw| format!("{id}: {flaw}"))
    });
    let (clauses, remarks): (_, Vec<String>) = (
        sheet.clauses(),
        profile
            .assumptions()
            .into_iter()
            .chain(flaws)
            .chain(cautions)
            .chain(sheet.loopholes())
            .chain(sheet.doubts())
            .collect(),
    );
    if json {
        say_json(
            &json!({"profile": profile.name, "clauses": clauses, "notes": remarks, "doubts": sheet.doubts(), "rails": profile.rails, "power": profile.power, "grades": Vec::from_iter(sheet.grades().map(|(name, ..)| name)), "retests": sheet.retests(),
"pictures": Vec::from_iter(pictures.iter().map(|(picture, how)| json!({"name": picture.to_string(), "how": how}))), "slips": Vec::from_iter(slips.iter().map(Problem::to_string))}),
        );
    } else {
        for part in [
            Some(panel(&sheet)),
            Some(limits(&clauses)),
            uncovered(&clauses),
            grades(&sheet),
            retests(&sheet),
            picture_table(&pictures),
        ]
        .into_iter()
        .flatten()
        {
            say(part + "\n");
        }
        say(rails(&sheet) + "\n");
        say(sequence(&profile.power) + "\n");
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
        if slips.is_empty() {
            say(format!("\n{verdict}"));
        }
    }
    for slip in &slips {
        note(format!("error: {slip}"));
    }
    Ok(if slips.is_empty() {
        Exit::Pass
    } else {
        Exit::Unusable
    })
}
