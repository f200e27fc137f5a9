//! What `doctor` saves of a bench is a test of its drivers.

#[path = "../../crates/instruments/tests/saved/mod.rs"]
mod saved;

use crate::support::Desk;

#[tokio::test(start_paused = true)]
async fn a_transcript_that_doctor_saved_plays_and_a_changed_one_does_not() {
    let desk = Desk::new();
    let doctor = "doctor --profile atm0500m27k --station sim --sim-no-camera --transcript";
    for more in [
        "--sim-meter bm7 --empty-fixture",
        "--sim-meter ca310",
        "--sim-meter cs2000",
        "--sim-meter ca410",
    ] {
        desk.run(&format!("{doctor} t.txt {more}"))
            .exits(0)
            .says("saved as t.txt");
        let text = desk.read("t.txt");
        assert!(saved::is_saved(&text) && text.contains("the simulator's"));
        assert!(text.contains("do \"measure\"") && text.contains("\"supply\""));
        assert_eq!(saved::play(&text).await, Ok(text.matches("\ndo ").count()));
    }
    for (own, other) in [("> \"MES,2", "> \"MES,1"), ("OK00,CA-410", "OK00,CA-411")] {
        assert!(
            saved::play(&desk.read("t.txt").replace(own, other))
                .await
                .is_err()
        );
    }
    desk.run(&format!("{doctor} t.txt/no"))
        .exits(3)
        .says("can be written");
}
