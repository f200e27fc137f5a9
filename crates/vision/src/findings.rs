//! What came of a unit's frames, or of a photograph.

use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Inspection, Kind, Pattern};

use crate::draw::views::Views;
use crate::image::blob::Pixel;
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::{Aspect, LightMap, Subject};

/// The defects that were found, with the maps that show them.
pub struct Findings {
    /// The defects, and the kinds that were looked for.
    pub inspection: Inspection,
    pub(crate) grid: Option<Grid>,
    pub(crate) views: Views,
    pub(crate) sensor: Pixel,
    pub(crate) setup: Vec<Aspect>,
    pub(crate) lights: Vec<(Subject, LightMap)>,
    /// Red, green and blue less black, by cell; or none.
    pub(crate) colours: Vec<Map>,
    /// Each grey and black over white, and red and blue over green.
    pub(crate) ratios: Vec<(Pattern, Map)>,
    pub(crate) doubt: Option<String>,
}

impl Findings {
    /// Why the unit cannot pass by these findings, whatever they list.
    pub fn doubt(&self) -> Option<&str> {
        self.doubt.as_deref()
    }

    /// The light of white, or of black.
    pub fn light(&self, subject: Subject) -> Option<&LightMap> {
        self.lights
            .iter()
            .find(|(own, _)| *own == subject)
            .map(|(_, map)| map)
    }

    /// How far one display pixel across moves on the sensor.
    pub(crate) fn view(&self) -> Option<[f64; 2]> {
        self.grid.as_ref().map(|grid| grid.steps(grid.middle())[0])
    }

    /// What the frames show of the camera's set-up, beyond what the marks do.
    pub fn setup(&self) -> &[Aspect] {
        &self.setup
    }

    pub(crate) fn of_whole_picture(kind: Kind, panel: &Panel, sensor: Pixel) -> Self {
        let centre = [sensor.0 as f64 / 2.0, sensor.1 as f64 / 2.0];
        let defects = vec![Defect::new(
            kind,
            [panel.width_mm / 2.0, panel.height_mm / 2.0],
            centre,
        )];
        let inspection = Inspection {
            defects,
            covered: vec![Kind::NoDisplay, Kind::WrongPicture],
            notes: Vec::new(),
        };
        Self {
            inspection,
            grid: None,
            views: Views::blank(panel),
            sensor,
            setup: Vec::new(),
            lights: Vec::new(),
            colours: Vec::new(),
            ratios: Vec::new(),
            doubt: None,
        }
    }
}
