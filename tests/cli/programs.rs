//! A user's slow programs, beside a powered module.

use nitpick_instruments::Request;
use nitpick_station::log::Log;

use crate::served::Served;

const RUN: &str = "run --json --profile p.toml --station s.toml --serial A";

/// A bench whose board runs this script, with the event as `$0`.
fn bench(script: &str, keys: &str) -> Served {
    let served = Served::new(
        "wks70003",
        "--sim-no-camera --sim-stage fixed --sim-supply e36312a",
    );
    let desk = &served.desk;
    desk.write("p.toml", "extends = 'wks70003'\npower.rest_ms = 0\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['rails'] }");
    let board = format!("[board]\ncommand = ['sh', '-c', '{script}', '{{event}}']\n{keys}");
    desk.write("s.toml", desk.read("bench.toml") + &board);
    served
}

#[test]
fn rails_are_read_while_a_program_starts_or_stops_the_video() {
    let served = bench("exec sleep 1.5", "");
    served.desk.run(RUN).exits(0);
    let log = Log::read(&served.desk.logs()[0], true).unwrap();
    for event in ["video-on", "video-off"] {
        let asked = Request::Raw(event.to_owned());
        let call = log.calls.iter().find(|call| call.request == asked).unwrap();
        let [from, to] = call.seconds.unwrap();
        let is_watched = log.calls.iter().any(|call| {
            matches!(call.request, Request::ReadOutput { .. })
                && call.seconds.is_some_and(|[at, _]| from < at && at < to)
        });
        assert!(is_watched, "{event}");
    }
    served.desk.run("replay --wire out").exits(0);
    served.assert_safe(1);
}

#[test]
fn a_board_s_program_has_its_own_time_limit_and_is_not_repeated() {
    for (end, why) in [("exec sleep 9", "within 0.7 s"), ("exit 1", "refused sh")] {
        let script = format!("echo $0 >> events; if [ $0 = video-on ]; then {end}; fi");
        let served = bench(&script, "timeout_s = 0.7");
        served.desk.run(RUN).exits(3).says(why);
        assert_eq!(served.desk.read("events").matches("video-on").count(), 1);
        served.assert_safe(1);
    }
}
