//! What can be wrong with a simulated module, and with the bench.

use nitpick_spec::named_enum;

named_enum! {
    /// Each is gross enough to fail any profile that has a limit for it.
    pub enum Fault {
        Dim = "dim",
        Uneven = "uneven",
        Tinted = "tinted",
        LeakyBlack = "leaky-black",
        Slow = "slow",
        Short = "short",
        /// The logic rail draws a quarter more than is typical.
        Hungry = "hungry",
        NoDisplay = "no-display",
        BrightDots = "bright-dots",
        DarkDots = "dark-dots",
        Particles = "particles",
        Mura = "mura",
        LightLeak = "light-leak",
        DeadLine = "dead-line",
        CrushedShadows = "crushed-shadows",
        Flicker = "flicker",
        /// Its least flicker lies outside the range of VCOM.
        VcomOffset = "vcom-offset",
        Crosstalk = "crosstalk",
        Afterimage = "afterimage",
        /// The cell passes too little of its backlight.
        Murky = "murky",
        NarrowView = "narrow-view",
        /// Only an operator sees it.
        Cracked = "cracked",
        /// A fault of the station: the light meter never answers.
        DeadMeter = "dead-meter",
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Glitch {
    /// The reply comes after the driver has given up on it.
    Late,
    /// It comes again, just after the next request has gone out.
    Twice,
    Pieces,
    Garbage,
    /// A bad checksum or, in text, a byte that is no text.
    Corrupt,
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
