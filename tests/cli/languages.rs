//! `--lang` at the terminal. tests/peers has the page and the reports.

use crate::support::Desk;

#[test]
fn a_verdict_and_its_reason_are_in_chinese_and_the_record_is_not() {
    let desk = Desk::new();
    let unit = "run --profile atm0500m27k --station sim --sim-no-camera --serial white --sim-fault short --lang zh";
    desk.run(unit)
        .exits(1)
        .says("不合格  white")
        .says("VDD 触发了电源保护");
    assert_eq!(
        desk.run(&format!("{unit} --json")).json()["verdict"],
        "fail"
    );
}

#[test]
fn a_language_is_one_file() {
    let desk = Desk::new();
    let head = "format = 1\nname = 'Deutsch'\ntag = 'de'\n[phrases]\n";
    desk.write(
        "DE.TOML",
        format!("{head}PASS = 'BESTANDEN'\nluminance = '<Leuchtdichte>'"),
    );
    desk.run("run --profile atm0500m27k --station sim --sim-no-camera --serial A --lang DE.TOML")
        .exits(0)
        .says("BESTANDEN  A");
    let report = std::fs::read_to_string(desk.logs()[0].with_file_name("report.html")).unwrap();
    assert!(
        report.contains("lang=\"de\"")
            && report.contains("&lt;Leuchtdichte&gt;")
            && !report.contains("<Leuchtdichte>")
    );

    desk.write("de.toml", format!("{head}'point {{1}}' = 'Punkt'"));
    desk.run("report out --lang de.toml")
        .exits(2)
        .says("de.toml:5")
        .says("holes");
    desk.run("report out --lang klingon")
        .exits(2)
        .says("use en, zh");
}
