//! OpenHTF's JSON test record, as its version 1.6.3 writes one.

use nitpick_spec::{Check, CheckVerdict, Verdict};
use nitpick_station::log::Log;
use serde_json::{Map, Value, json};

/// Suffix, UN/CEFACT code and name.
const UNITS: [(&str, &str, &str); 11] = [
    ("cd/m²", "A24", "candela per square metre"),
    ("%", "P1", "percent"),
    ("%RH", "P1", "percent"),
    ("ms", "C26", "millisecond"),
    ("K", "KEL", "kelvin"),
    ("°C", "CEL", "degree Celsius"),
    ("°", "DD", "degree [unit of angle]"),
    ("V", "VLT", "volt"),
    ("mA", "4K", "milliampere"),
    ("mW", "C31", "milliwatt"),
    ("dB", "2N", "decibel"),
];

fn measurement(check: &Check) -> (String, Value) {
    let outcome = match check.verdict {
        CheckVerdict::Pass | CheckVerdict::Info => "PASS",
        CheckVerdict::Fail => "FAIL",
        CheckVerdict::Incomplete => "UNSET",
    };
    let validator = [
        check.min.map(|min| format!("{min} <=")),
        Some("x".to_owned()),
        check.max.map(|max| format!("<= {max}")),
    ]
    .into_iter()
    .flatten()
    .collect::<Vec<_>>();
    let units = UNITS
        .iter()
        .find(|unit| unit.0 == check.unit)
        .map(|(suffix, code, name)| json!({"name": name, "code": code, "suffix": suffix}));
    // Optional keys are left out, never null.
    let keys = [
        ("name", Some(json!(check.id))),
        ("outcome", Some(json!(outcome))),
        (
            "validators",
            (validator.len() > 1 && check.class.is_some() && check.verdict != CheckVerdict::Info)
                .then(|| json!([validator.join(" ")])),
        ),
        ("units", units),
        (
            "docstring",
            check.detail.as_ref().map(|detail| json!(detail)),
        ),
        (
            "measured_value",
            check
                .value
                .filter(|_| outcome != "UNSET")
                .map(|value| json!(value)),
        ),
    ];
    (
        check.id.clone(),
        keys.into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)))
            .collect::<Map<_, _>>()
            .into(),
    )
}

/// What that format has no place for (numeric limits, bounds, uncertainties, defects, slot and takt) is under `metadata.nitpick`.
pub fn openhtf(log: &Log) -> Value {
    let assessment = log.assessment();
    let record = &assessment.record;
    let start = record
        .run
        .started
        .parse()
        .map_or(0, jiff::Timestamp::as_millisecond);
    let (end, marginal) = (
        start + (log.seconds * 1e3) as i64,
        (record.verdict == Verdict::Pass).then_some(record.marginal),
    );
    let (outcome, phase_outcome, phase_result) = match record.verdict {
        Verdict::Pass => ("PASS", "PASS", "CONTINUE"),
        Verdict::Fail => ("FAIL", "FAIL", "CONTINUE"),
        Verdict::Aborted => ("ABORTED", "ERROR", "STOP"),
        Verdict::Error | Verdict::Incomplete => ("ERROR", "ERROR", "STOP"),
    };
    let code = json!({"name": "", "docstring": null, "sourcecode": ""});
    let options = json!({
        "name": null, "timeout_s": null, "run_if": null, "requires_state": false, "force_repeat": false,
        "repeat_on_measurement_fail": false, "repeat_on_timeout": false, "repeat_limit": null, "run_under_pdb": false,
        "phase_name_case": "KEEP", "stop_on_measurement_fail": false,
    });
    let phase = json!({
        "measurements": record.checks.iter().map(measurement).collect::<Map<_, _>>(), "options": options, "diagnosers": [],
        "subtest_name": null, "start_time_millis": start, "end_time_millis": end, "attachments": {},
        "diagnosis_results": [], "failure_diagnosis_results": [], "result": {"phase_result": phase_result},
        "outcome": phase_outcome, "marginal": marginal, "descriptor_id": 1, "name": record.run.plan, "codeinfo": code,
    });
    let details: Vec<Value> = record
        .reason
        .iter()
        .map(|reason| json!({"code": if outcome == "ABORTED" { outcome } else { "STOP" }, "description": reason}))
        .collect();
    let mut config = json!(log.header.station);
    if let Ok(rack) = log.rack() {
        config["addenda"] = json!(rack.addenda());
    }
    json!({
        "dut_id": record.run.serial, "start_time_millis": start, "end_time_millis": end, "outcome": outcome,
        "outcome_details": details, "marginal": marginal,
        "metadata": {"test_name": record.profile, "config": config, "nitpick": assessment},
        "phases": [phase], "subtests": [], "branches": [], "diagnosers": [], "diagnoses": [], "log_records": [],
        "station_id": record.run.station, "code_info": code,
    })
}
