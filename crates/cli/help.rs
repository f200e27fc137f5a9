//! `--help`: the commands by who uses them, and an example of each.

use clap::Command;

const GROUPS: [(&str, &[&str]); 5] = [
    (
        "On the line",
        &["run", "line", "serve", "review", "rework", "sync"],
    ),
    (
        "At the bench",
        &[
            "init",
            "check",
            "doctor",
            "step",
            "calibrate",
            "probe",
            "show",
            "patterns",
        ],
    ),
    (
        "With files and records",
        &[
            "judge", "inspect", "waveform", "report", "lot", "stats", "gauge", "compare", "export",
            "prune", "index",
        ],
    ),
    ("In CI", &["replay", "sim"]),
    ("For your editor and shell", &["schema", "completions"]),
];

/// Each begins with the command that it is for.
const EXAMPLES: &[&str] = &[
    "review out/2027-01-04/081500-A0001 --defect 2 --as dust --by QA-3 --why wiped",
    "rework A0001 --profile atm0500m27k --by RW-1 --why new-backlight",
    "run --profile atm0500m27k --station sim --serial A0001",
    "line --profile atm0500m27k --station station.toml --plan fast --lot L42 --scanner /dev/ttyACM0",
    "serve --profile atm0500m27k --station sim --sim-slots 2",
    "sync --factory station.toml --database postgresql://station@db.example/optical",
    "init --bench desk my-bench",
    "check --profile profile.toml --station station.toml",
    "doctor --profile profile.toml --station station.toml",
    "step --profile atm0500m27k --station sim",
    "calibrate camera --profile profile.toml --station station.toml",
    "calibrate inspection --profile atm0500m27k --station sim",
    "calibrate photometry --profile profile.toml --station station.toml --serial GOLD-1",
    "calibrate colorimeter --reference cs2000/run.jsonl --colorimeter ca410/run.jsonl",
    "calibrate visibility --profile profile.toml --accept good-sample --reject bad-sample",
    "calibrate repeatability --profile atm0500m27k --station sim --serial A0001 --count 10",
    "probe ca410 /dev/ttyACM0",
    "show gray128 --profile atm0500m27k --monitor 2",
    "patterns --profile atm0500m27k --out patterns",
    "judge readings.xlsx --profile atm0500m27k --lot L42 --out out",
    "inspect photo.jpg --profile atm0500m27k --pattern white --out pictures",
    "waveform response trace.csv --channel CH2",
    "waveform flicker trace.csv",
    "report out --lang zh",
    "lot plan --size 500 --aql 0.65",
    "lot judge --profile atm0500m27k --lot L42 --size 500 --html lot.html",
    "stats --lot L42 --rules 1,2,5 --html charts.html",
    "gauge --lot STUDY-1 --by operator",
    "compare before/run.jsonl after/run.jsonl",
    "export --format xlsx --to lot.xlsx --lot L42",
    "prune --days 7 --dry-run",
    "serve --database postgresql://quality@db.example/optical",
    "index --rebuild",
    "replay out --wire --junit replay.xml",
    "schema profile",
    "completions bash",
];
#[cfg(unix)]
const SIM_EXAMPLE: Option<&str> =
    Some("sim serve --profile atm0500m27k --write-station bench.toml");
#[cfg(not(unix))]
const SIM_EXAMPLE: Option<&str> = None;

fn examples() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().copied().chain(SIM_EXAMPLE)
}

/// `above` names the commands that it stands under, each with a blank after it.
fn with_examples(command: Command, above: &str) -> Command {
    let path = format!("{above}{} ", command.get_name());
    let lines: String = examples()
        .filter(|example| example.starts_with(&path))
        .map(|example| format!("\n  nitpick {example}"))
        .collect();
    command
        .after_help(format!("Example:{lines}"))
        .mut_subcommands(|inner| with_examples(inner, &path))
}

pub fn arrange(whole: Command) -> Command {
    let (heading, name) = (
        *whole.get_styles().get_header(),
        *whole.get_styles().get_literal(),
    );
    let mut list = String::new();
    for (group, commands) in GROUPS {
        list += &format!("{heading}{group}:{heading:#}\n");
        for command in commands
            .iter()
            .filter_map(|command| whole.find_subcommand(command))
        {
            list += &format!(
                "  {name}{:13}{name:#}{}\n",
                command.get_name(),
                command.get_about().unwrap_or_default()
            );
        }
        list += "\n";
    }
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    );
    whole
        .help_template(template)
        .mut_subcommands(|command| with_examples(command, ""))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_has_a_group_and_an_example_that_parses() {
        let whole = crate::Cli::command();
        for command in whole
            .get_subcommands()
            .filter(|command| !command.is_hide_set())
        {
            let name = command.get_name();
            assert!(
                GROUPS.iter().any(|(_, names)| names.contains(&name)),
                "{name}"
            );
            for inner in command
                .get_subcommands()
                .filter(|inner| !inner.is_hide_set())
                .map(Command::get_name)
                .chain([""])
            {
                assert!(
                    examples().any(|example| example.starts_with(&format!("{name} {inner}"))),
                    "{name} {inner}"
                );
            }
        }
        for example in examples() {
            whole
                .clone()
                .try_get_matches_from(format!("nitpick {example}").split(' '))
                .unwrap();
        }
    }
}
