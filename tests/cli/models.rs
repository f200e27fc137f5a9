//! What `check` and `doctor` pass on from a model file. No port is opened.

use nitpick_instruments::model::{Model, Supply};

use crate::support::{Desk, Ran, project};

fn check(desk: &Desk, supply: &str) -> Ran {
    desk.write(
        "station.toml",
        format!(
            "format = 1\nname = 'bench'\npatterns.driver = 'operator'\nrails.VDD.supply = 'main'\n\
             [supplies.main]\nport = 'no-such-port'\n{supply}"
        ),
    );
    desk.run("check --station station.toml")
}

#[test]
fn every_built_in_supply_states_its_leftovers_and_its_sources() {
    for name in Supply::names() {
        let [leftovers, sources] = Supply::built_in(name).unwrap().source().standing();
        assert!(!leftovers.contains("states no"), "{name}");
        assert!(sources.starts_with("its model file says"), "{name}");
    }
}

#[test]
fn check_and_doctor_pass_on_leftovers_and_how_well_a_model_is_confirmed() {
    let desk = Desk::new();
    check(&desk, "driver = 'spd3303x'")
        .exits(0)
        .says("supplies.main (spd3303x): its known leftovers are: series or parallel; timer\n")
        .says("is recalled");
    let bench = "--profile atm0500m27k --station sim";
    for command in [
        format!("check {bench}"),
        format!("doctor {bench} --sim-no-camera"),
    ] {
        desk.run(&command)
            .says("its known leftovers are")
            .says("its model file says");
    }
}

#[test]
fn a_released_model_file_opens_and_is_said_to_state_no_leftovers() {
    let desk = Desk::new();
    let released = std::fs::read_to_string(project("fixtures/format-2/supply.toml")).unwrap();
    let (silent, _) = released.split_once("[[scpi.leftovers]]").unwrap();
    for (text, code, words) in [
        (silent.to_owned(), 0, "states no leftovers"),
        (
            format!("no_leftovers_known = true\n{silent}"),
            0,
            "no leftovers are known",
        ),
        (
            format!("no_leftovers_known = true\n{released}"),
            2,
            "lists leftovers",
        ),
    ] {
        desk.write("mine.toml", text);
        check(&desk, "driver = 'mine.toml'").exits(code).says(words);
    }
}

#[test]
fn a_station_uses_only_what_its_model_can_switch_on() {
    let desk = Desk::new();
    check(&desk, "driver = 'keithley2400'\nuses = ['rear terminals']").exits(0);
    check(&desk, "driver = 'keithley2400'\nuses = ['remote sensing']")
        .exits(2)
        .says("did you mean `remote sense`");
}
