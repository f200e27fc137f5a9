//! Keeps a slot's view current with what passes on its bench.

use std::time::Instant;

use nitpick_spec::text::figure;
use nitpick_spec::{Check, CheckVerdict, Datasheet, Observation, Output, Pattern, Reading};
use nitpick_station::log::Progress;

use super::View;
use super::view::Value;

const ABANDONED: &str = "abandoned";
const STRIP_READINGS: usize = 120;

/// A reading's values, each beside the limit that the datasheet sets for this pattern. They carry no verdict, since
/// that limit may be for another point, or for the mean of several.
fn against_limits(sheet: &Datasheet, pattern: Pattern, reading: &Reading) -> Vec<Value> {
    let mut found = Vec::new();
    if let Some(luminance) = reading.luminance.filter(|_| pattern == Pattern::WHITE) {
        found.push((
            "luminance".to_owned(),
            luminance.value,
            luminance.bound,
            "cd/m²",
        ));
    }
    if let Some(xy) = reading.xy {
        found.extend([
            (format!("{pattern}-x"), xy.x, None, ""),
            (format!("{pattern}-y"), xy.y, None, ""),
        ]);
    }
    let mut values = Vec::new();
    for (id, value, bound, unit) in found {
        let Some(limit) = sheet.profile.limits.get(&id) else {
            continue;
        };
        values.push(Value::from(&Check {
            id,
            value: Some(value),
            bound,
            unit: unit.to_owned(),
            min: limit.lower(),
            max: limit.upper(),
            min_exclusive: limit.above.is_some(),
            max_exclusive: limit.below.is_some(),
            typical: limit.typical,
            deviation: None,
            verdict: CheckVerdict::Info,
            marginal: false,
            class: None,
            section: String::new(),
            detail: None,
            defects: Vec::new(),
        }));
    }
    values
}

impl View {
    pub(super) fn hear(&mut self, progress: &Progress<'_>, sheet: &Datasheet) {
        match progress {
            Progress::Step {
                name,
                place: Some((number, count)),
            } => {
                self.step = Some(((*name).to_owned(), *number, *count));
                self.position = number.saturating_sub(1);
                self.warm_up.note_step(self.position);
            }
            Progress::Step { .. } => {}
            Progress::Call(call) => {
                for (.., fault) in self
                    .instruments
                    .iter_mut()
                    .filter(|(name, ..)| *name == call.device)
                {
                    // A request that a person stopped says nothing against the instrument.
                    *fault = call.error.clone().filter(|error| error != ABANDONED);
                }
            }
            Progress::Seen(seen) => self.see(seen, sheet),
        }
    }

    fn see(&mut self, seen: &Observation, sheet: &Datasheet) {
        match seen {
            Observation::Instrument { device, identity } => {
                for (_, _, known, _) in self
                    .instruments
                    .iter_mut()
                    .filter(|(name, ..)| name == device)
                {
                    *known = Some(identity.clone());
                }
            }
            Observation::Switched(step) => {
                for rail in self.rails.iter_mut().filter(|rail| rail.name == step.name) {
                    rail.switch(step.on);
                }
            }
            Observation::PoweredDown { unconfirmed } => {
                for rail in &mut self.rails {
                    rail.switch(unconfirmed.contains(&rail.name));
                }
            }
            Observation::Light {
                pattern,
                place,
                reading,
                ..
            } => {
                let xy = reading
                    .xy
                    .map(|xy| format!("   x {:.4}   y {:.4}", xy.x, xy.y))
                    .unwrap_or_default();
                self.reading = reading.luminance.map(|found| {
                    format!(
                        "{}{} cd/m²{xy}",
                        if found.bound.is_some() { "≤ " } else { "" },
                        figure(found.value)
                    )
                });
                let what = format!("{pattern} at {}", sheet.profile.name_of(*place));
                if !self
                    .read
                    .as_ref()
                    .is_some_and(|(last, _)| last.starts_with(&format!("{pattern} ")))
                {
                    self.strip.clear();
                }
                self.read = Some((what, against_limits(sheet, *pattern, reading)));
                (self.pattern, self.place) = (Some(*pattern), Some(*place));
                self.strip
                    .extend(reading.luminance.map(|found| found.value));
                self.strip
                    .drain(..self.strip.len().saturating_sub(STRIP_READINGS));
            }
            Observation::Inspection(_) => {
                self.pictures += 1;
                self.picture = None;
            }
            _ => {}
        }
    }

    pub(super) fn read_rail(&mut self, name: &str, output: &Output) {
        for rail in self.rails.iter_mut().filter(|rail| rail.name == name) {
            let sign = if output.amps.bound.is_some() {
                "≤ "
            } else {
                ""
            };
            (rail.on, rail.volts, rail.milliamps) = (
                output.on,
                Some(output.volts),
                Some(format!("{sign}{:.1}", output.amps.value * 1e3)),
            );
            rail.read = Some(Instant::now());
        }
    }
}
