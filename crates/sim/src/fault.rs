//! What can be wrong with a simulated module, and with the bench.

use nitpick_spec::named_enum;

named_enum! {
    /// Each is gross enough to fail any profile that has a limit for it.
    pub enum Fault {
        /// It gives too little light.
        Dim = "dim",
        /// One side is brighter than the other.
        Uneven = "uneven",
        /// Its white is yellowish.
        Tinted = "tinted",
        /// Its contrast is 200.
        LeakyBlack = "leaky-black",
        /// Its edges are slow.
        Slow = "slow",
        /// Its first rail is shorted.
        Short = "short",
        /// The logic rail draws a quarter more than is typical.
        Hungry = "hungry",
        /// It stays dark.
        NoDisplay = "no-display",
        /// It has sub-pixels that shine on black.
        BrightDots = "bright-dots",
        /// It has sub-pixels that stay dark.
        DarkDots = "dark-dots",
        /// It has spots, a fibre and dust.
        Particles = "particles",
        /// It has a faint patch on grey.
        Mura = "mura",
        /// Light leaks at its rim on black.
        LightLeak = "light-leak",
        /// One of its lines is dead.
        DeadLine = "dead-line",
        /// Its darkest greys are black.
        CrushedShadows = "crushed-shadows",
        /// Its light swings from frame to frame.
        Flicker = "flicker",
        /// Its least flicker lies outside the range of VCOM.
        VcomOffset = "vcom-offset",
        /// A box changes the grey beside it.
        Crosstalk = "crosstalk",
        /// A box leaves a mark that lasts.
        Afterimage = "afterimage",
        /// The cell passes too little of its backlight.
        Murky = "murky",
        /// Its contrast is lost at a small angle.
        NarrowView = "narrow-view",
        /// Only an operator sees it.
        Cracked = "cracked",
        /// A fault of the station: the light meter never answers.
        DeadMeter = "dead-meter",
    }
}

/// A way in which a link misbehaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Glitch {
    /// The reply comes after the driver has given up on it.
    Late,
    /// It comes again, just after the next request has gone out.
    Twice,
    /// The reply comes a byte at a time.
    Pieces,
    /// Noise comes before it.
    Garbage,
    /// A bad checksum or, in text, a byte that is no text.
    Corrupt,
    /// One reply is lost.
    Silent,
    /// A megabyte with no line end.
    Babble,
    /// The adapter is pulled, and is back a second and a half later.
    Unplug,
    /// The next pattern reaches the module a second late.
    StalePicture,
    /// From now on it obeys, and never answers.
    Mute,
    /// From now on it is gone.
    Dead,
}

impl Glitch {
    /// Every one of them.
    pub const ALL: [Self; 11] = [
        Self::Late,
        Self::Twice,
        Self::Pieces,
        Self::Garbage,
        Self::Corrupt,
        Self::Silent,
        Self::Babble,
        Self::Unplug,
        Self::StalePicture,
        Self::Mute,
        Self::Dead,
    ];
}

pub(crate) struct Pending {
    pub glitch: Glitch,
    pub instrument: Option<String>,
    pub skip: u32,
}

impl Pending {
    /// Counts one more reply or picture.
    pub fn is_due(&mut self) -> bool {
        let left = self.skip;
        self.skip = left.saturating_sub(1);
        left == 0
    }
}

named_enum! {
    /// The faults of a module that [`Fault`] has no variant for.
    #[non_exhaustive]
    pub enum Flaw {
        /// One of the backlight's LEDs is open, so its string takes no current.
        OpenLed = "open-led",
        /// Its greys turn blue toward black.
        BlueShadows = "blue-shadows",
        /// It has a patch that is a fifth too dark in blue alone.
        BlueMura = "blue-mura",
        /// It has a patch where red is too bright and green too dark, so that grey is even.
        TintedPatch = "tinted-patch",
        /// It runs far past each mid grey.
        Overdrive = "overdrive",
        /// Its edges between greys are slow, and those between black and white are not.
        SlowGreys = "slow-greys",
        /// The bright parts of a picture light its dark ones.
        Halo = "halo",
        /// Its LED string needs a hundredth more than its supply may give.
        HighLedVoltage = "high-led-voltage",
        /// Its white turns blue toward one side, and is right in the centre.
        ColourShading = "colour-shading",
        /// It has a patch that only dark greys show.
        LowGreyMura = "low-grey-mura",
    }
}

named_enum! {
    /// A state that an instrument keeps from its last user. An instrument with no such function ignores it.
    #[non_exhaustive]
    pub enum LeftOn {
        /// Two channels of a SCPI supply copy each other's voltage.
        Tracking = "tracking",
        /// A DP832's timer, or an E36312A's list, drives each output at 12 V.
        Timer = "timer",
        /// A DP832's delayer, or an E36312A's delays, switch each output seconds late.
        Delay = "delay",
        /// A SCPI supply's outputs switch together.
        Coupling = "coupling",
        /// A DPS5005 trips at the least power.
        OverPower = "over-power",
        /// A meter is on a user's calibration, which reads 1.4 times too high.
        Correction = "correction",
        /// A BM-7 has an area correction of the same size, which no command clears.
        AreaCorrection = "area-correction",
        /// A CS-2000 takes it that an ND 1/10 filter is fitted.
        NdFilter = "nd-filter",
        /// A BM-7 or a CS-2000 is at its narrowest field.
        NarrowField = "narrow-field",
        /// A BM-7 is in a fixed range.
        FixedRange = "fixed-range",
        /// A CA-310's dark offset drifts once it has seen light, and it says so.
        Drift = "drift",
        /// A CS-2000 is still measuring.
        Measuring = "measuring",
        /// A PGenerator is in HDR, which brightens its greys.
        Hdr = "hdr",
        /// The scope's channel is inverted.
        Inverted = "inverted",
    }
}

named_enum! {
    /// A way in which the supplies are worse than their makers say.
    #[non_exhaustive]
    pub enum SupplyFault {
        /// Outputs take three times as long to rise and to fall.
        Slow = "slow",
        /// The last rail that is no backlight never falls.
        Stuck = "stuck",
        /// That rail never rises.
        Dead = "dead",
        /// An output that is off reads 0 V, whatever is on it.
        ReadsZero = "reads-zero",
        /// Voltages read 1 % high.
        ReadsHigh = "reads-high",
        /// Over-voltage protection is accepted with no error, and not set.
        LosesProtection = "loses-protection",
        /// The same for switching off what was left on.
        KeepsLeftovers = "keeps-leftovers",
    }
}

named_enum! {
    /// A way in which the camera's lens is worse than it should be.
    #[non_exhaustive]
    pub enum LensFault {
        /// It is out of focus, though not so far that its frames are refused.
        Blurred = "blurred",
        /// A smear scatters most of the light from the module's top left ninth.
        DirtyCorner = "dirty-corner",
    }
}
