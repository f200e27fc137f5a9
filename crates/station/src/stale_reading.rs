//! Tells a reading of the new pattern from one taken before the picture changed.
//!
//! No generator confirms that light has changed, so the light itself is asked. A doubt costs one more reading
//! and never decides a verdict.

use nitpick_metrology::colour::Xy;
use nitpick_spec::{Pattern, Place, Profile, Reading};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Doubt {
    None,
    /// Not what the pattern should give: caught in mid-change, or a bad module.
    Odd,
    /// Dark where there should be light.
    Dark,
    /// Still the lit picture from before.
    Unchanged,
}

/// Linear drive of red, green and blue.
type Drive = [f64; 3];

pub(crate) struct Expectation {
    white: f64,
    /// The most that a good black gives, as a share of white.
    black: f64,
    now: Drive,
    /// `None` where the picture has not changed since the last reading.
    before: Option<Drive>,
    /// The last reading at this place, and its drive.
    last: Option<(Drive, Reading)>,
    is_tilted: bool,
}

pub(crate) fn share([red, green, blue]: Drive) -> f64 {
    0.23 * red + 0.67 * green + 0.10 * blue
}

fn luminance(reading: &Reading) -> f64 {
    reading.luminance.map_or(0.0, |luminance| luminance.value)
}

/// Which primary a colour is near, if any.
pub(crate) fn hue(xy: Xy) -> Option<usize> {
    [xy.x > 0.5, xy.y > 0.48, xy.x < 0.22 && xy.y < 0.22]
        .iter()
        .position(|&near| near)
}

pub(crate) fn primary(drive: Drive) -> Option<usize> {
    drive
        .iter()
        .position(|&level| level > 0.1)
        .filter(|_| drive.iter().filter(|&&level| level > 0.0).count() == 1)
}

impl Expectation {
    pub fn new(
        profile: &Profile,
        white: Option<f64>,
        (pattern, place): (Pattern, Place),
        before: Option<Pattern>,
        last: Option<(Pattern, Place, Reading)>,
    ) -> Self {
        let drive = |pattern: Pattern| match pattern.patch(&profile.panel) {
            Some(patch) => patch
                .at(place)
                .map(|level| (f64::from(level) / 255.0).powf(2.2)),
            None => [if pattern == Pattern::MARKS { 0.0 } else { 0.11 }; 3],
        };
        let least_contrast = profile
            .limits
            .get("contrast")
            .and_then(|limit| limit.lower())
            .unwrap_or(250.0);
        Self {
            white: white.or(profile.nominal("luminance")).unwrap_or(300.0),
            black: 1.0 / least_contrast.max(1.0),
            now: drive(pattern),
            before: before.map(drive),
            last: last
                .filter(|(_, at, _)| at.is(place))
                .map(|(pattern, _, reading)| (drive(pattern), reading)),
            is_tilted: place.is_tilted(),
        }
    }

    fn fits(&self, drive: Drive, reading: &Reading) -> bool {
        let (found, wanted) = (luminance(reading) / self.white, share(drive));
        let spread = if drive == [1.0; 3] { 1.25 } else { 2.0 };
        let is_right_hue = wanted < 0.01 || reading.xy.is_none_or(|xy| hue(xy) == primary(drive));
        is_right_hue && found >= wanted / spread && found <= wanted * spread + self.black
    }

    /// Whether a typed luminance is near enough to the pattern's that no digit can have slipped.
    pub fn is_plausible(&self, reading: &Reading) -> bool {
        const SPREAD: f64 = 3.0;
        /// A black that gives more than this share of white may be the last pattern.
        const MOST_BLACK: f64 = 0.05;
        let (found, wanted) = (luminance(reading) / self.white, share(self.now));
        self.is_tilted
            || (wanted / SPREAD..=wanted * SPREAD + MOST_BLACK).contains(&found)
            || wanted < 0.01 && found < MOST_BLACK
    }

    fn repeats_last(&self, reading: &Reading) -> bool {
        self.last.as_ref().is_some_and(|(drive, last)| {
            let expected = ((share(self.now) + self.black) / (share(*drive) + self.black))
                .ln()
                .abs();
            let moved = (luminance(reading).max(1e-9) / luminance(last).max(1e-9))
                .ln()
                .abs();
            let is_same_hue = reading.xy.map(hue) == last.xy.map(hue);
            expected > 0.04 && moved < (0.15 * expected).min(0.1) && is_same_hue
        })
    }

    /// `earlier` is the doubted reading just before this one.
    pub fn doubt(&self, reading: &Reading, earlier: Option<&Reading>) -> Doubt {
        let Some(before) = self.before.filter(|_| reading.luminance.is_some()) else {
            return Doubt::None;
        };
        let is_plausible = self.is_tilted || self.fits(self.now, reading);
        let ratio = (share(before) + self.black) / (share(self.now) + self.black);
        let is_distinct = !(0.33..3.0).contains(&ratio) || primary(before) != primary(self.now);
        let is_old = self.repeats_last(reading)
            || !is_plausible && is_distinct && self.fits(before, reading);
        let has_settled = earlier.is_some_and(|earlier| {
            (luminance(earlier) - luminance(reading)).abs() <= 0.02 * luminance(reading)
        });
        match () {
            () if is_old && luminance(reading) < 0.02 * self.white => Doubt::Dark,
            () if is_old => Doubt::Unchanged,
            () if is_plausible || has_settled => Doubt::None,
            () => Doubt::Odd,
        }
    }
}

#[cfg(test)]
mod tests {
    use nitpick_metrology::Estimate;

    use super::*;

    fn reading(luminance: f64, x: f64, y: f64) -> Reading {
        Reading {
            luminance: Some(Estimate::exact(luminance)),
            xy: Some(Xy::new(x, y)),
            ..Reading::default()
        }
    }

    fn after(before: &str, last: Reading, now: &str) -> Expectation {
        let (before, profile) = (
            before.parse().unwrap(),
            nitpick_spec::Datasheet::load("pv13904py24g")
                .unwrap()
                .profile,
        );
        Expectation::new(
            &profile,
            Some(690.0),
            (now.parse().unwrap(), Place::CENTRE),
            Some(before),
            Some((before, Place::CENTRE, last)),
        )
    }

    /// A CA-410 on a real panel read 78.2 cd/m² of red for the black that followed full red.
    #[test]
    fn a_reading_caught_in_mid_change_is_doubted() {
        let black = after("red", reading(180.0, 0.68, 0.32), "black");
        assert_eq!(black.doubt(&reading(78.2, 0.68, 0.32), None), Doubt::Odd);
        assert_eq!(
            black.doubt(&reading(180.0, 0.68, 0.32), None),
            Doubt::Unchanged
        );
        assert_eq!(black.doubt(&reading(0.001, 0.3, 0.3), None), Doubt::None);
    }

    #[test]
    fn a_small_grey_step_that_did_not_happen_is_doubted_and_a_bad_level_stands_once_repeated() {
        let gray = after("gray230", reading(550.0, 0.31, 0.33), "gray239");
        assert_eq!(
            gray.doubt(&reading(550.5, 0.31, 0.33), None),
            Doubt::Unchanged
        );
        assert_eq!(gray.doubt(&reading(598.0, 0.31, 0.33), None), Doubt::None);
        let leaky = reading(7.0, 0.31, 0.33);
        assert_eq!(
            after("white", reading(690.0, 0.31, 0.33), "black").doubt(&leaky, Some(&leaky)),
            Doubt::None
        );
    }
}
