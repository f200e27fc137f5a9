//! Waveforms, the spectrum, gamma and viewing angle.

use maud::Markup;
use nitpick_metrology::waveform::{Trace, response};
use nitpick_spec::text::figure;
use nitpick_spec::{Capture, Direction, Observation, Pattern, Place, Record};
use nitpick_station::log::Log;
use plotters::style::RGBColor;

use crate::plot::{ALARM, GOOD, INK, MUTED, Plot, Point};

const AMBER: RGBColor = RGBColor(200, 120, 0);

/// Milliseconds and volts between two times, thinned to what a chart can show.
fn stretch(trace: &Trace, (from_ms, to_ms): Point) -> Vec<Point> {
    let index = |ms: f64| ((ms / 1e3 / trace.interval_s) as usize).min(trace.samples.len());
    let part = Trace {
        samples: trace.samples[index(from_ms)..index(to_ms)].to_vec(),
        ..*trace
    }
    .decimated(400);
    part.samples
        .iter()
        .zip(0..)
        .map(|(&volts, step)| {
            (
                from_ms.max(0.0) + (f64::from(step) + 0.5) * part.interval_s * 1e3,
                volts,
            )
        })
        .collect()
}

fn response_time(log: &Log) -> Option<Markup> {
    let (mut plot, mut caption) = (
        Plot::new("ms from the 10 % mark of each edge", "% of the step"),
        Vec::new(),
    );
    for (wanted, colour, name) in [
        (true, INK, "Black to white (blue)"),
        (false, AMBER, "white to black (amber)"),
    ] {
        let is_it = |seen: &&Observation| matches!(seen, Observation::Edge { rising, .. } if *rising == wanted);
        let Some(Observation::Edge { capture, .. }) = log.observations.iter().rfind(is_it) else {
            continue;
        };
        let trace = capture.trace();
        let Some(edge) = response(&trace)
            .ok()
            .and_then(|found| found.edges.into_iter().find(|edge| edge.rising == wanted))
        else {
            continue;
        };
        let (length, marks) = (
            edge.duration_ms.value,
            if wanted { [10.0, 90.0] } else { [90.0, 10.0] },
        );
        let points = stretch(
            &trace,
            (edge.start_ms - 0.6 * length, edge.start_ms + 2.4 * length),
        );
        plot.lines.push((
            points
                .into_iter()
                .map(|(ms, volts)| {
                    (
                        ms - edge.start_ms,
                        100.0 * (volts - edge.dark) / (edge.bright - edge.dark),
                    )
                })
                .collect(),
            colour,
        ));
        plot.dots
            .extend([((0.0, marks[0]), 4, ALARM), ((length, marks[1]), 4, ALARM)]);
        caption.push(format!(
            "{name} {} ms",
            figure((length * 100.0).round() / 100.0)
        ));
    }
    let span = nitpick_metrology::stats::range(
        &plot
            .lines
            .iter()
            .flat_map(|line| &line.0)
            .map(|point| point.0)
            .collect::<Vec<_>>(),
    );
    [10.0, 90.0]
        .into_iter()
        .for_each(|level| plot.level(span, level, MUTED));
    (!caption.is_empty()).then(|| {
        plot.figure(
            "Response time",
            &format!("{}, between the marks at 10 and 90 %.", caption.join(", ")),
        )
    })
}

fn spectrum(log: &Log) -> Option<Markup> {
    let mut plot = Plot::new("nm", "mW/(sr m² nm)");
    for (pattern, colour) in [
        (Pattern::PRIMARIES[0], ALARM),
        (Pattern::PRIMARIES[1], GOOD),
        (Pattern::PRIMARIES[2], RGBColor(90, 140, 240)),
        (Pattern::WHITE, INK),
    ] {
        let Some(spectrum) = log
            .reading(pattern, Place::CENTRE)
            .and_then(|reading| reading.spectrum.as_ref())
        else {
            continue;
        };
        plot.lines.push((
            spectrum
                .radiance
                .iter()
                .zip(0..)
                .map(|(radiance, step)| {
                    (
                        spectrum.start_nm + f64::from(step) * spectrum.step_nm,
                        radiance * 1e3,
                    )
                })
                .collect(),
            colour,
        ));
    }
    (!plot.lines.is_empty())
        .then(|| plot.figure("Spectrum", "At the centre; white is the heavy line."))
}

fn gamma(log: &Log, record: &Record) -> Option<Markup> {
    let (check, mut plot) = (record.check("gamma")?, Plot::new("grey level", "cd/m²"));
    let read = |level: u8| {
        Some((
            (
                f64::from(level),
                log.reading(Pattern::gray(level), Place::CENTRE)?
                    .luminance?
                    .value,
            ),
            3,
            INK,
        ))
    };
    plot.dots = (0..=255).filter_map(read).collect();
    let ((top, white), ..) = *plot.dots.last()?;
    let curve = |exponent: f64| {
        (0..=64)
            .map(|step| {
                (
                    f64::from(step) / 64.0 * top,
                    white * (f64::from(step) / 64.0).powf(exponent),
                )
            })
            .collect()
    };
    plot.lines.extend(
        [(check.min, ALARM), (check.max, ALARM), (check.value, MUTED)]
            .into_iter()
            .filter_map(|(exponent, colour)| Some((curve(exponent?), colour))),
    );
    Some(plot.figure(
        "Gamma",
        &format!(
            "Gamma {}{}",
            check.summary(),
            if check.min.is_some() {
                "; red curves are the limits."
            } else {
                "."
            }
        ),
    ))
}

fn flicker(log: &Log, record: &Record) -> Option<Markup> {
    let capture: &Capture = log.observations.iter().rev().find_map(|seen| {
        if let Observation::Steady { lit: true, capture } = seen {
            Some(capture)
        } else {
            None
        }
    })?;
    let (trace, mut plot) = (capture.trace(), Plot::new("ms", "% of the mean"));
    let mean = nitpick_metrology::stats::mean(&trace.samples);
    plot.lines.push((
        stretch(&trace.decimated(600), (0.0, 300.0))
            .into_iter()
            .map(|(ms, volts)| (ms, 100.0 * volts / mean))
            .collect(),
        INK,
    ));
    Some(plot.figure(
        "Flicker",
        &format!(
            "On {}: {}.",
            log.header.profile.method.flicker_pattern,
            record.check("flicker")?.summary()
        ),
    ))
}

fn vcom(log: &Log, record: &Record) -> Option<Markup> {
    let mut points: Vec<Point> = log
        .observations
        .iter()
        .filter_map(|seen| {
            if let Observation::Vcom { volts, fma_percent } = seen {
                Some((*volts, *fma_percent))
            } else {
                None
            }
        })
        .collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let plot = Plot {
        dots: points.iter().map(|&point| (point, 4, INK)).collect(),
        lines: vec![(points, MUTED)],
        ..Plot::new("VCOM, V", "flicker (FMA), %")
    };
    Some(plot.figure(
        "VCOM tuning",
        &format!("Least flicker at {}.", record.check("vcom-best")?.summary()),
    ))
}

fn viewing_angle(log: &Log) -> Option<Markup> {
    let mut plot = Plot::new("degrees from the normal", "log₁₀ of contrast");
    for (direction, sign, colour) in [
        (Direction::Left, -1.0, INK),
        (Direction::Right, 1.0, INK),
        (Direction::Down, -1.0, AMBER),
        (Direction::Up, 1.0, AMBER),
    ] {
        let points: Vec<Point> = direction
            .contrasts(&log.observations)
            .into_iter()
            .map(|(degrees, contrast)| (sign * degrees, contrast.value.max(0.1).log10()))
            .collect();
        plot.dots.extend(
            points
                .iter()
                .filter(|point| point.0 != 0.0)
                .map(|&point| (point, 3, colour)),
        );
        plot.lines.push((points, colour));
    }
    let threshold = log.header.profile.method.viewing_contrast;
    plot.level((-90.0, 90.0), threshold.log10(), ALARM);
    (!plot.dots.is_empty()).then(|| plot.figure("Viewing angle", &format!("Left to right in blue, below to above in amber. Only the dots were measured; the red line is a contrast of {threshold}.")))
}

pub(super) fn all(log: &Log, record: &Record) -> impl Iterator<Item = Markup> {
    [
        response_time(log),
        spectrum(log),
        gamma(log, record),
        flicker(log, record),
        vcom(log, record),
        viewing_angle(log),
    ]
    .into_iter()
    .flatten()
}
