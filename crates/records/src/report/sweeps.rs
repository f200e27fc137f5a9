//! A plot of each sweep, and of the warm-up.

use maud::Markup;
use nitpick_spec::internal::{LUMINANCE, WARM_UP_CURVE, is_curve};
use nitpick_spec::text::figure;
use nitpick_spec::{Assessment, Listing};

use crate::Language;
use crate::plot::{BLUE, Pen, Plot};

/// More dots would run together.
const MOST_DOTS: usize = 64;
/// The axis spans at least this share of the light, so that a meter's last digit does not look like a change.
const LEAST_SPAN: f64 = 0.02;

fn plot(words: &Language, name: &str, table: &Listing) -> Option<Markup> {
    let points = Vec::from_iter(table.curve(LUMINANCE).into_iter().map(|[x, y]| (x, y)));
    if points.len() < 2 {
        return None;
    }
    let heading = &table.columns[0];
    let mut plot = Plot::new(heading, "cd/m²");
    plot.counts[0] = heading == "point";
    if points.len() <= MOST_DOTS {
        plot.dots
            .extend(points.iter().map(|&point| (point, 3, BLUE)));
    }
    let count = points.len();
    // Nothing lies between two numbered points.
    if !plot.counts[0] || plot.dots.is_empty() {
        plot.lines.push((points, Pen::Bold(BLUE)));
    }
    let (least, most) = plot.extent(1);
    if most - least < LEAST_SPAN * most {
        let (middle, half) = (least.midpoint(most), LEAST_SPAN * most / 2.0);
        plot.ranges[1] = Some((middle - half, middle + half));
    }
    let title = if name == WARM_UP_CURVE {
        "Warm-up"
    } else {
        name
    };
    Some(plot.figure(
        words,
        title,
        &format!(
            "{count} readings, from {} to {} cd/m².",
            figure(least),
            figure(most)
        ),
    ))
}

pub(super) fn all(words: &Language, assessment: &Assessment) -> Vec<Markup> {
    let curves = assessment.tables.iter().filter(|(name, _)| is_curve(name));
    curves
        .filter_map(|(name, table)| plot(words, name, table))
        .collect()
}
