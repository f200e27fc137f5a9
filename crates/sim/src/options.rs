//! What can be chosen of a simulated bench.

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::{Profile, named_enum};

use crate::{Fault, Flaw, LeftOn, SupplyFault};

named_enum! {
    #[derive(Default)]
    pub enum Generator {
        #[default]
        PGenerator = "pgenerator",
        Resolve = "resolve",
        Framebuffer = "framebuffer",
        Command = "command",
    }
}

named_enum! {
    #[derive(Default)]
    pub enum Positioning {
        #[default]
        Grbl = "grbl",
        Operator = "operator",
        Fixed = "fixed",
    }
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The default is the one that the datasheet names.
    pub meter: Option<MeterModel>,
    /// The default is a mix of all four.
    pub supply: Option<SupplyModel>,
    pub generator: Generator,
    pub positioning: Positioning,
    /// Leave the camera out, and waive what it would find.
    pub no_camera: bool,
    pub faults: Vec<Fault>,
}

/// The choices that [`Options`] has no field for. The default is a good module on instruments in good order.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// What is really in the fixture, where that is not what the profile under test describes.
    pub module: Option<Profile>,
    /// The first module's newer faults.
    pub flaws: Vec<Flaw>,
    /// What the instruments' last user left on.
    pub left_on: Vec<LeftOn>,
    /// What is wrong with the supplies.
    pub supply_faults: Vec<SupplyFault>,
}
