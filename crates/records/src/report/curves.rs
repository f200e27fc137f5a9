//! Waveforms, the spectrum, gamma and viewing angle.

use maud::Markup;
use nitpick_metrology::stats;
use nitpick_metrology::waveform::{Trace, response};
use nitpick_spec::{Direction, Observation, Pattern, Place, Record};
use nitpick_station::log::Log;

use crate::Language;
use crate::plot::{ALARM, BLUE, GREEN, INK, LIMIT, MUTED, ORANGE, Pen, Plot, Point, SKY, ZONE};

const MARKS_PERCENT: [f64; 2] = [10.0, 90.0];

/// Milliseconds and volts between two times, thinned to what a chart can show.
fn stretch(trace: &Trace, (from_ms, to_ms): Point) -> impl Iterator<Item = Point> + use<> {
    let index = |ms: f64| ((ms / 1e3 / trace.interval_s) as usize).min(trace.samples.len());
    let part = Trace {
        samples: trace.samples[index(from_ms)..index(to_ms)].to_vec(),
        ..*trace
    }
    .decimated(400);
    let ms = move |step: u32| from_ms.max(0.0) + (f64::from(step) + 0.5) * part.interval_s * 1e3;
    (0..).map(ms).zip(part.samples)
}

fn response_time(words: &Language, log: &Log) -> Option<Markup> {
    let (mut plot, mut caption) = (
        Plot::new("ms from the first mark of each edge", "% of the step"),
        Vec::new(),
    );
    for (wanted, colour, name) in [(true, BLUE, "Rise"), (false, ORANGE, "Fall")] {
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
        let length = edge.duration_ms.value;
        let points = stretch(
            &trace,
            (edge.start_ms - 0.6 * length, edge.start_ms + 2.4 * length),
        );
        let share = |(ms, volts): Point| {
            (
                ms - edge.start_ms,
                100.0 * (volts - edge.dark) / (edge.bright - edge.dark),
            )
        };
        plot.lines
            .push((points.map(share).collect(), Pen::Bold(colour)));
        let [first, last] = [!wanted, wanted].map(|is_high| MARKS_PERCENT[usize::from(is_high)]);
        plot.mark((0.0, first), INK);
        plot.mark((length, last), INK);
        plot.label(
            (length, last),
            (58, if wanted { 14 } else { -14 }),
            format!("{name} {length:.2} ms"),
            INK,
        );
        caption.push(format!("{name} {length:.2} ms"));
    }
    let span = plot.extent(0);
    for level in MARKS_PERCENT {
        plot.level(span, level, Pen::Dashed(MUTED));
        plot.label(
            (span.1, level),
            (-10, if level > 50.0 { 12 } else { -12 }),
            format!("{level} %"),
            MUTED,
        );
    }
    (!caption.is_empty()).then(|| {
        plot.figure(
            words,
            "Response time",
            &format!("{}, between the marks at 10 and 90 %.", caption.join(", ")),
        )
    })
}

fn spectrum(words: &Language, log: &Log) -> Option<Markup> {
    let mut plot = Plot::new("nm", "mW/(sr m² nm)");
    let [red, green, blue] = Pattern::PRIMARIES;
    for (pattern, pen) in [
        (Pattern::WHITE, Pen::Bold(INK)),
        (red, Pen::Thin(ALARM)),
        (green, Pen::Thin(GREEN)),
        (blue, Pen::Thin(SKY)),
    ] {
        if let Some(spectrum) = log
            .reading(pattern, Place::CENTRE)
            .and_then(|reading| reading.spectrum.as_ref())
        {
            let point = |(step, radiance): (u32, &f64)| {
                (
                    spectrum.start_nm + f64::from(step) * spectrum.step_nm,
                    radiance * 1e3,
                )
            };
            plot.lines
                .push(((0..).zip(&spectrum.radiance).map(point).collect(), pen));
        }
    }
    let (least, most) = plot.extent(1);
    plot.ranges[1] = (most > 0.0).then_some((least.min(0.0), 1.06 * most));
    (!plot.lines.is_empty())
        .then(|| plot.figure(words, "Spectrum", "At the centre; white is the heavy line."))
}

fn gamma(words: &Language, log: &Log, record: &Record) -> Option<Markup> {
    let check = record.check("gamma")?;
    let read = |level: u8| {
        Some((
            f64::from(level),
            log.reading(Pattern::gray(level), Place::CENTRE)?
                .luminance?
                .value,
        ))
    };
    let points = Vec::from_iter((0..=255).filter_map(read));
    let &(top, white) = points
        .last()
        .filter(|&&(top, white)| top > 0.0 && white > 0.0)?;
    let curve = |exponent: f64| {
        (0..=64)
            .map(|step| f64::from(step) / 64.0)
            .map(move |share| (share * top, 100.0 * share.powf(exponent)))
    };
    let mut plot = Plot::new("grey level", "% of white");
    let mut caption = format!("Gamma {}.", check.summary());
    if let Some((min, max)) = check.min.zip(check.max) {
        plot.fills
            .push((curve(min).chain(curve(max).rev()).collect(), ZONE));
        caption += " The band lies between the limits.";
    }
    plot.lines.extend(
        [check.min, check.max]
            .into_iter()
            .flatten()
            .map(|limit| (curve(limit).collect(), LIMIT)),
    );
    plot.lines.extend(
        check
            .value
            .map(|exponent| (curve(exponent).collect(), Pen::Thin(BLUE))),
    );
    plot.dots.extend(
        points
            .iter()
            .map(|&(level, luminance)| ((level, 100.0 * luminance / white), 3, BLUE)),
    );
    plot.ranges = [
        Some((0.0, 1.02 * top)),
        Some((0.0, 1.03 * plot.extent(1).1)),
    ];
    Some(plot.figure(words, "Gamma", &caption))
}

fn flicker(words: &Language, log: &Log, record: &Record) -> Option<Markup> {
    let trace = log.observations.iter().rev().find_map(|seen| match seen {
        Observation::Steady { lit: true, capture } => Some(capture.trace()),
        _ => None,
    })?;
    let (mean, mut plot) = (
        stats::mean(&trace.samples),
        Plot::new("ms", "% of the mean"),
    );
    plot.lines.push((
        stretch(&trace.decimated(600), (0.0, 300.0))
            .map(|(ms, volts)| (ms, 100.0 * volts / mean))
            .collect(),
        Pen::Bold(BLUE),
    ));
    let caption = format!(
        "On the pattern {}: {}.",
        log.header.profile.method.flicker_pattern,
        record.check("flicker")?.summary()
    );
    Some(plot.figure(words, "Flicker", &caption))
}

fn vcom(words: &Language, log: &Log, record: &Record) -> Option<Markup> {
    let mut points = Vec::new();
    for seen in &log.observations {
        if let Observation::Vcom { volts, fma_percent } = seen {
            points.push((*volts, *fma_percent));
        }
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut plot = Plot::new("VCOM, V", "flicker (FMA), %");
    plot.dots
        .extend(points.iter().map(|&point| (point, 4, BLUE)));
    plot.lines.push((points, Pen::Thin(MUTED)));
    Some(plot.figure(
        words,
        "VCOM tuning",
        &format!("Least flicker at {}.", record.check("vcom-best")?.summary()),
    ))
}

fn viewing_angle(words: &Language, log: &Log) -> Option<Markup> {
    let mut plot = Plot::new("degrees from the normal", "log₁₀ of contrast");
    for (direction, sign, colour) in [
        (Direction::Left, -1.0, BLUE),
        (Direction::Right, 1.0, BLUE),
        (Direction::Down, -1.0, ORANGE),
        (Direction::Up, 1.0, ORANGE),
    ] {
        let contrasts = direction.contrasts(&log.observations).into_iter();
        let points = Vec::from_iter(
            contrasts.map(|(degrees, contrast)| (sign * degrees, contrast.value.max(0.1).log10())),
        );
        plot.dots.extend(
            points
                .iter()
                .filter(|point| point.0 != 0.0)
                .map(|&point| (point, 3, colour)),
        );
        plot.lines.push((
            points,
            if colour == BLUE {
                Pen::Bold(colour)
            } else {
                Pen::Thin(colour)
            },
        ));
    }
    let threshold = log.header.profile.method.viewing_contrast;
    plot.level((-90.0, 90.0), threshold.log10(), LIMIT);
    let caption = format!(
        "The heavy line runs from left to right, the fine one from below to above. Only the dots were measured. The dashed line is a contrast of {threshold}."
    );
    (!plot.dots.is_empty()).then(|| plot.figure(words, "Viewing angle", &caption))
}

pub(super) fn all(words: &Language, log: &Log, record: &Record) -> impl Iterator<Item = Markup> {
    [
        response_time(words, log),
        gamma(words, log, record),
        spectrum(words, log),
        flicker(words, log, record),
        vcom(words, log, record),
        viewing_angle(words, log),
    ]
    .into_iter()
    .flatten()
}
