//! Where the defects lie, and a crop of each cluster.

use std::f64::consts::PI;
use std::path::Path;

use maud::{Markup, html};
use nitpick_spec::{Datasheet, Defect, Kind, Record};
use nitpick_station::log::Log;
use plotters::style::RGBColor;

use super::maps::{active_area, arc};
use super::page::heading;
use crate::Language;
use crate::plot::{self, ALARM, BLUE, Pen, png_url};

/// Defects of one kind within this many display pixels of one another show in one crop.
const NEAR_PIXELS: f64 = 6.0;

/// Defects that lie together, each with its number in the record.
struct Cluster<'a> {
    members: Vec<(usize, &'a Defect)>,
    broke_a_rule: bool,
}

impl Cluster<'_> {
    /// The member whose crop shows the most of the others.
    fn middle(&self) -> (usize, &Defect) {
        let farthest = |own: &Defect| {
            self.members
                .iter()
                .map(|(_, other)| own.distance_mm(other))
                .fold(0.0, f64::max)
        };
        *self
            .members
            .iter()
            .min_by(|a, b| farthest(a.1).total_cmp(&farthest(b.1)))
            .unwrap_or(&self.members[0])
    }

    /// Such as `#1–4, #9`.
    fn numbers(&self) -> String {
        let runs = self
            .members
            .chunk_by(|a, b| a.0 + 1 == b.0)
            .map(|run| match run {
                [first, .., last] => format!("#{}–{}", first.0, last.0),
                _ => format!("#{}", run[0].0),
            });
        Vec::from_iter(runs).join(", ")
    }
}

/// Those that broke a rule come first.
fn clusters(record: &Record, near_mm: f64) -> Vec<Cluster<'_>> {
    let mut groups: Vec<Vec<(usize, &Defect)>> = Vec::new();
    for (number, defect) in (1..).zip(&record.defects) {
        let is_near = |group: &mut Vec<(usize, &Defect)>| {
            group
                .iter()
                .any(|(_, other)| other.kind == defect.kind && other.distance_mm(defect) <= near_mm)
        };
        let mut joined = Vec::from_iter(groups.extract_if(.., is_near).flatten());
        joined.push((number, defect));
        joined.sort_by_key(|&(number, _)| number);
        groups.push(joined);
    }
    let culprits = record.culprits();
    let mut clusters = Vec::from_iter(groups.into_iter().map(|members| Cluster {
        broke_a_rule: members.iter().any(|(number, _)| culprits.contains(number)),
        members,
    }));
    clusters.sort_by_key(|cluster| (!cluster.broke_a_rule, cluster.members[0].0));
    clusters
}

fn map(words: &Language, sheet: &Datasheet, clusters: &[Cluster]) -> Markup {
    let (panel, (mut plot, outline)) = (&sheet.profile.panel, active_area(sheet));
    plot.fills.push((outline, RGBColor(245, 247, 250)));
    let gap_mm = panel.width_mm.max(panel.height_mm) / 25.0;
    for cluster in clusters {
        let (colour, sign) = if cluster.broke_a_rule {
            (ALARM, "✗")
        } else {
            (BLUE, "")
        };
        for (_, defect) in &cluster.members {
            let at = (defect.x_mm, defect.y_mm);
            let outline = match (defect.kind, defect.column, defect.area_mm2) {
                (Kind::Line, Some(_), _) => vec![(at.0, 0.0), (at.0, panel.height_mm)],
                (Kind::Line, None, _) => vec![(0.0, at.1), (panel.width_mm, at.1)],
                (_, _, Some(area)) => arc(at, (area / PI).sqrt(), (0.0, 1.0)).collect(),
                _ => Vec::new(),
            };
            plot.lines.push((outline, Pen::Thin(colour)));
            plot.dots.push((at, 3, colour));
        }
        let (_, middle) = cluster.middle();
        let at = (middle.x_mm, middle.y_mm);
        if plot
            .texts
            .iter()
            .all(|(other, ..)| (other.0 - at.0).abs().max((other.1 - at.1).abs()) > gap_mm)
        {
            plot.label(
                at,
                (0, -13),
                format!("{sign}{}", cluster.members[0].0),
                colour,
            );
        }
    }
    plot.figure(
        words,
        "Defect map",
        "To scale. Defects marked ✗ broke a rule; the others are allowed or not counted.",
    )
}

pub(super) fn section(words: &Language, record: &Record, log: &Log, folder: &Path) -> Markup {
    let sheet = log.datasheet();
    let clusters = clusters(record, NEAR_PIXELS * sheet.profile.panel.pitch_mm()[0]);
    let picture = |name: &str| {
        std::fs::read(folder.join(format!("defect-{name}.png")))
            .ok()
            .map(|png| png_url(&png))
    };
    html! {
        (heading(words, "Defects"))
        .figures.pair {
            (map(words, &sheet, &clusters))
            @if let Some(source) = picture("map") {
                (plot::figure(words, "As the camera saw it", &html! { img.camera src=(source) alt=(words.say("Defect map")); }, "Mura is drawn ten times as strong as it is."))
            }
        }
        .crops { @for cluster in &clusters {
            @let (number, defect) = cluster.middle();
            figure {
                @if let Some(source) = picture(&number.to_string()) { img src=(source) alt=(words.say(defect.kind.name())); }
                figcaption {
                    b.fail[cluster.broke_a_rule] {
                        @if cluster.broke_a_rule { "✗ " } (cluster.numbers()) " " (words.say(defect.kind.name()))
                        @if cluster.members.len() > 1 { " × " (cluster.members.len()) }
                    }
                    br; (words.describe(defect))
                }
            }
        } }
    }
}
