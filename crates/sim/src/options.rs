//! What can be chosen of a simulated bench.

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::{Profile, named_enum};

use crate::{Fault, Flaw, LeftOn, LensFault, SupplyFault};

named_enum! {
    /// What shows the patterns.
    #[derive(Default)]
    pub enum Generator {
        /// A PGenerator over TCP.
        #[default]
        PGenerator = "pgenerator",
        /// A generator that calls in, by Resolve's protocol.
        Resolve = "resolve",
        /// Video memory.
        Framebuffer = "framebuffer",
        /// A program.
        Command = "command",
    }
}

named_enum! {
    /// How the meter gets to each point.
    #[derive(Default)]
    pub enum Positioning {
        /// On a motorised stage.
        #[default]
        Grbl = "grbl",
        /// By hand.
        Operator = "operator",
        /// There is a meter at each.
        Fixed = "fixed",
    }
}

/// The instruments of a simulated bench.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The default is the one that the datasheet names.
    pub meter: Option<MeterModel>,
    /// The default is a mix of all four.
    pub supply: Option<SupplyModel>,
    /// What shows the patterns.
    pub generator: Generator,
    /// How the meter gets to each point.
    pub positioning: Positioning,
    /// Leave the camera out, and waive what it would find.
    pub no_camera: bool,
    /// What is wrong with the first module.
    pub faults: Vec<Fault>,
}

/// The choices that [`Options`] has no field for. The default is a good module on instruments in good order.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// What is really in the fixture, where that is not what the profile under test describes.
    pub module: Option<Profile>,
    /// The first module's flaws, beside its faults.
    pub flaws: Vec<Flaw>,
    /// What the instruments' last user left on.
    pub left_on: Vec<LeftOn>,
    /// What is wrong with the supplies.
    pub supply_faults: Vec<SupplyFault>,
    /// The meter stands off, and hides none of the module from the camera.
    pub is_camera_beside: bool,
    /// A near camera, which sees white fall and black glow off its axis. Otherwise it sees every point square on.
    pub camera_distance_mm: Option<f64>,
    /// What is wrong with the camera's lens.
    pub lens_fault: Option<LensFault>,
    /// By name, what the operator types for `entered(NAME)`.
    #[doc(hidden)]
    pub entries: Vec<(String, f64)>,
    /// A GECS box powers the module and shows the patterns, in place of the supplies and the generator.
    #[doc(hidden)]
    pub has_box: bool,
    /// The pictures that the station file lists as stored in it.
    #[doc(hidden)]
    pub stored_pictures: Vec<nitpick_spec::Picture>,
    /// A served camera renders each picture once, and then gives that frame again.
    #[doc(hidden)]
    pub reuses_frames: bool,
    /// Which of how many fixtures under one stage this is, the first from 0. See [`Sim::carry_to`](crate::Sim::carry_to).
    pub bay: Option<(usize, usize)>,
}
