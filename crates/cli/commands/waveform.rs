use std::path::PathBuf;

use nitpick_import::{MOST_WAVEFORM_BYTES, Waveform, waveform};
use nitpick_metrology::waveform::{modulation, response};
use nitpick_metrology::{Bound, Estimate};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::{figure, printable};
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome, table};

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
}

impl Source {
    fn read(&self) -> Result<Waveform, Problem> {
        let mut read = waveform(
            &self.file.display().to_string(),
            &read_file(&self.file, MOST_WAVEFORM_BYTES)?,
            self.channel.as_deref(),
        )?;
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
        trace.samples.iter_mut().for_each(|sample| {
            *sample = if self.invert {
                self.dark - *sample
            } else {
                *sample - self.dark
            }
        });
        Ok(read)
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
    let read = source.read()?;
    let found = response(&read.trace).map_err(|error| source.unusable(error))?;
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
    let mut read = source.read()?;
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
                "needs 0.2 s or more"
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
