//! Tells dust on the surface from defects under it.

use nitpick_spec::{Defect, Kind};

use crate::image::map::median;
use crate::{Findings, Frame, Unfit};

impl Findings {
    /// Whatever shines under side light lies on the surface, and is no defect.
    pub fn dust(&mut self, frame: &Frame) -> Result<(), Unfit> {
        let Some(grid) = &self.grid else {
            return Ok(());
        };
        frame.vet_size("dust", self.sensor)?;
        let pitch = grid.panel.pitch_mm();
        for defect in self
            .inspection
            .defects
            .iter_mut()
            .filter(|defect| defect.kind.may_be_dust())
        {
            let (centre, length) = (
                [defect.x_mm / pitch[0], defect.y_mm / pitch[1]],
                defect.length_mm.unwrap_or(0.0).min(8.0),
            );
            let counts = |reach_mm: f64| {
                grid.patch(frame, centre, pitch.map(|pitch| reach_mm / pitch + 0.7))
                    .into_iter()
                    .map(|sample| sample.1 as f32)
                    .collect::<Vec<_>>()
            };
            let (near, far) = (counts(length / 2.0), counts(length + 1.0));
            let base = median(far.iter().copied());
            let noise = 1.5 * median(far.iter().map(|count| (count - base).abs())).max(1.0);
            let shining = near
                .iter()
                .filter(|&&count| count > base + 8.0 * noise)
                .count() as f64;
            // Much of it must shine: a grain of dust on top of a fibre excuses nothing.
            let own = 0.785
                * length
                * defect.width_mm.unwrap_or(0.0)
                * (grid.scale(centre)[0] / pitch[0]).powi(2);
            if shining >= (0.4 * own).max(3.0) {
                *defect = Defect {
                    kind: Kind::Dust,
                    column: None,
                    row: None,
                    colour: None,
                    ..defect.clone()
                };
            }
        }
        self.inspection.covered.push(Kind::Dust);
        Ok(())
    }
}
