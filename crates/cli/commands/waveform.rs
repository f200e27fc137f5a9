use std::path::PathBuf;

use nitpick_import::{MOST_WAVEFORM_BYTES, Recording, TimeBase, Waveform, recording, seconds_in};
use nitpick_metrology::waveform::{WaveformError, clipped_at, modulation, response, transitions};
use nitpick_metrology::{Bound, Estimate};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::{figure, printable};
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::source::SourceArgs;
use crate::{Exit, Outcome, table};

/// No display has a slower edge, so such times are in another unit.
const SLOWEST_EDGE_MS: f64 = 1000.0;
const SAY_TIME: &str =
    "give the unit of its times with --time-unit, or the samples a second with --rate";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Response time from 10 to 90 %, both edges
    Response(Source),
    /// Flicker by JEITA, VESA and FMA
    Flicker(Source),
}

#[derive(clap::Args)]
pub struct Source {
    /// A scope's CSV, or two columns: time in seconds, and signal
    file: PathBuf,
    /// Such as CH2 [default: the first]
    #[arg(long)]
    channel: Option<String>,
    /// Pass over what comes before this time, in seconds
    #[arg(long, allow_negative_numbers = true)]
    from: Option<f64>,
    /// Pass over what comes after this time, in seconds
    #[arg(long, allow_negative_numbers = true)]
    to: Option<f64>,
    /// The signal falls as the light rises
    #[arg(long)]
    invert: bool,
    /// The signal with no light
    #[arg(long, allow_negative_numbers = true, default_value_t = 0.0)]
    dark: f64,
    /// The unit of the file's times: s, ms, us or ns [default: what it says, or else s]
    #[arg(long, value_name = "UNIT", value_parser = time_unit)]
    time_unit: Option<f64>,
    /// Samples a second, for a file with no times
    #[arg(long, value_name = "HZ", value_parser = rate, conflicts_with = "time_unit")]
    rate: Option<f64>,
    /// The flat top or bottom is the light's own, and no clipping
    #[arg(long)]
    not_clipped: bool,
    #[command(flatten)]
    source: SourceArgs,
}

fn time_unit(text: &str) -> Result<f64, &'static str> {
    seconds_in(text).ok_or("use s, ms, us or ns")
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|hz| (1e-3..1e12).contains(hz))
        .ok_or("give a number above zero")
}

impl Source {
    /// Also whether the unit of time is only assumed.
    fn read(&self) -> anyhow::Result<(Waveform, bool)> {
        let (name, bytes) = (
            self.file.display().to_string(),
            read_file(&self.file, MOST_WAVEFORM_BYTES)?,
        );
        let base = self
            .rate
            .map(TimeBase::Rate)
            .or(self.time_unit.map(TimeBase::Unit))
            .unwrap_or_default();
        let Recording {
            waveform: mut read,
            is_unit_assumed,
            ..
        } = recording(self.source.of(&name, &bytes), self.channel.as_deref(), base)?;
        if self.channel.is_none() && read.channels.len() > 1 {
            note(printable(&format!(
                "note: read {} of {}; choose another with --channel",
                read.channel,
                read.channels.join(", ")
            )));
        }
        let (start_s, trace) = (read.start_s, &mut read.trace);
        let index = |seconds: f64| ((seconds - start_s) / trace.interval_s).round() as usize;
        let (from, to) = (
            self.from.map_or(0, index),
            self.to.map_or(usize::MAX, index),
        );
        trace.samples.truncate(to);
        trace.samples.drain(..from.min(trace.samples.len()));
        if let Some(level) = clipped_at(trace).filter(|_| !self.not_clipped) {
            anyhow::bail!(
                "{name}: the trace is clipped at {level}, so it gives no figure\nhelp: record it again on a wider range; if the light itself rests there, add --not-clipped"
            );
        }
        trace.samples.iter_mut().for_each(|sample| {
            *sample = if self.invert {
                self.dark - *sample
            } else {
                *sample - self.dark
            }
        });
        Ok((read, is_unit_assumed))
    }

    fn unusable(&self, error: impl std::fmt::Display) -> anyhow::Error {
        anyhow::anyhow!(
            "{}: {error}\nhelp: check --channel, and --from and --to; a negative signal needs --invert or --dark",
            self.file.display()
        )
    }
}

fn text(time: Option<Estimate>) -> String {
    match time {
        Some(Estimate {
            value,
            bound: Some(Bound::AtMost),
        }) => {
            format!("≤ {} ms, faster than the recording resolves", figure(value))
        }
        Some(Estimate {
            value,
            bound: Some(Bound::AtLeast),
        }) => {
            format!("≥ {} ms, not settled within the recording", figure(value))
        }
        Some(Estimate { value, bound: None }) => format!("{} ms", figure(value)),
        None => "not in the recording".to_owned(),
    }
}

fn show_response(source: &Source, json: bool) -> Outcome {
    let (read, is_unit_assumed) = source.read()?;
    let found = response(&read.trace).map_err(|error| match error {
        WaveformError::NoEdge => anyhow::anyhow!(
            "{}: {error}\nhelp: each level must be held for 10 ms and must not sag, so set the scope to DC coupling; check --channel, and --from and --to",
            source.file.display()
        ),
        error => source.unusable(error),
    })?;
    if let Some(edge) = found
        .edges
        .iter()
        .find(|edge| is_unit_assumed && edge.duration_ms.value > SLOWEST_EDGE_MS)
    {
        let cause = format!(
            "its times name no unit, and as seconds they make an edge last {} s",
            figure(edge.duration_ms.value / 1e3)
        );
        return Err(Problem::new(source.file.display(), cause, SAY_TIME).into());
    }
    let edges = transitions(&read.trace, &found);
    let worst = edges
        .iter()
        .max_by(|a, b| a.overshoot.value.total_cmp(&b.overshoot.value));
    let overshoot = worst.map(|edge| edge.overshoot.scaled(100.0));
    let (rise, fall) = (found.time_ms(true), found.time_ms(false));
    let total = rise.zip(fall).and_then(|(rise, fall)| rise.plus(fall));
    if json {
        let (value, bound) = (
            |time: Option<Estimate>| time.map(|t| t.value),
            |time: Option<Estimate>| time.and_then(|t| t.bound),
        );
        let mut result = json!({
            "rise_ms": value(rise), "fall_ms": value(fall), "total_ms": value(total),
            "rise_bound": bound(rise), "fall_bound": bound(fall),
            "edges": found.edges.len(), "ripple_hz": found.ripple_hz, "channel": read.channel,
        });
        result["overshoot_percent"] = json!(value(overshoot));
        result["overshoot_bound"] = json!(bound(overshoot));
        result["overshoot_percent_of_final"] = json!(
            worst
                .filter(|edge| edge.to > 0.0)
                .map(|edge| 100.0 * edge.overshoot.value * (edge.to - edge.from).abs() / edge.to)
        );
        let start_ms = 1e3
            * source
                .from
                .map_or(read.start_s, |from| from.max(read.start_s));
        result["settled_ms"] = json!(edges.first().map(|edge| start_ms + edge.settled_ms));
        if let Some(bound) = bound(total.or(rise).or(fall)) {
            result["bound"] = json!(bound);
        }
        say_json(&result);
    } else {
        let ripple = found.ripple_hz.map_or("none".to_owned(), |hz| {
            format!("{} Hz, taken out", figure(hz))
        });
        let rows = [
            ("dark to bright", text(rise)),
            ("bright to dark", text(fall)),
            ("total", text(total)),
            (
                "overshoot",
                overshoot.map_or("-".to_owned(), |past| {
                    format!(
                        "{}{:.1} % of the step",
                        if past.bound.is_some() { "≤ " } else { "" },
                        past.value
                    )
                }),
            ),
            ("edges", found.edges.len().to_string()),
            ("ripple", ripple),
        ];
        say(table::columns(
            &rows.map(|(name, value)| vec![name.to_owned(), value]),
            &[],
        ));
    }
    Ok(Exit::Pass)
}

fn show_flicker(source: &Source, json: bool) -> Outcome {
    const CONVENTION: &str = "JEITA = 20 log10(w a / (√2 DC)) for peak amplitude a; VESA = JEITA + 3.01 dB; FMA = (max - min) / mid";
    let (mut read, _) = source.read()?;
    // A recording often starts before the picture does, and that step is no flicker.
    let (samples, span_s) = (
        read.trace.samples.len(),
        read.trace.samples.len() as f64 * read.trace.interval_s,
    );
    let edges = response(&read.trace.decimated(2000))
        .map(|found| found.edges)
        .unwrap_or_default();
    let lead_s = edges.last().filter(|edge| {
        edges.len() <= 2
            && edge.start_ms < 400.0 * span_s
            && span_s > 1.0
            && edge.bright > 1.5 * edge.dark
    });
    if let Some(lead_s) = lead_s
        .filter(|_| source.from.is_none())
        .map(|edge| (edge.start_ms + 3.0 * edge.duration_ms.value) / 1e3 + 0.02 * span_s)
    {
        note(format!(
            "note: the first {lead_s:.2} s hold a step in the light, and were passed over; --from overrides this"
        ));
        read.trace
            .samples
            .drain(..((lead_s / read.trace.interval_s) as usize).min(samples / 2));
    }
    let whole = modulation(&read.trace).map_err(|error| source.unusable(error))?;
    let found = whole.flicker;
    if whole.bound.is_some() {
        note(
            "note: the recording holds only a part of a slow swing, so these are the least that it can be; record for longer",
        );
    }
    if found.jeita_db.is_none() && read.trace.interval_s > 1.0 / 125.0 {
        note(format!(
            "note: {} samples a second cannot hold the eye's band; if there were more, {SAY_TIME}",
            figure(1.0 / read.trace.interval_s)
        ));
    }
    if found.has_offset {
        note(
            "note: the signal goes below zero, so FMA is capped at 200 %; give the dark level with --dark",
        );
    }
    let fields = [
        ("jeita_db", found.jeita_db),
        ("vesa_db", found.vesa_db()),
        ("fma_percent", Some(found.fma_percent)),
        ("visible_fma_percent", Some(whole.visible_fma_percent)),
        ("frequency_hz", found.frequency_hz),
    ];
    if json {
        let mut result = json!({"convention": CONVENTION, "channel": read.channel});
        fields
            .into_iter()
            .for_each(|(name, value)| result[name] = json!(value));
        if let Some(bound) = whole.bound {
            result["bound"] = json!(bound);
        }
        say_json(&result);
    } else {
        let missing = |name: &str| {
            if name.ends_with("db") {
                "needs 0.2 s or more, at 125 samples a second or more"
            } else {
                "no line stands clear of the noise"
            }
            .to_owned()
        };
        say(table::columns(
            &fields.map(|(name, value)| {
                vec![name.to_owned(), value.map_or_else(|| missing(name), figure)]
            }),
            &[],
        ) + "\n"
            + CONVENTION);
    }
    Ok(Exit::Pass)
}

pub fn run(command: &Command, json: bool) -> Outcome {
    match command {
        Command::Flicker(source) => show_flicker(source, json),
        Command::Response(source) => show_response(source, json),
    }
}
