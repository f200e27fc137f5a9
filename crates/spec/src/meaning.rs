//! What each check means, which side of it is bad, and which numbers can be meant as its limit.

/// The limit without which a bad module passes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Lower,
    Upper,
    Either,
}

/// What kind of number a limit is, which says how it may be mistyped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Any,
    /// A percentage that is always well over 1.
    Percent,
    Coordinate,
    ColourDifference,
    /// A ratio a little over 1.
    NearOne,
    Decibels,
}

pub(crate) struct Meaning {
    /// A `*` at either end stands for any text.
    id: &'static str,
    pub text: &'static str,
    pub side: Side,
    pub scale: Scale,
}

const fn means(id: &'static str, side: Side, scale: Scale, text: &'static str) -> Meaning {
    Meaning {
        id,
        text,
        side,
        scale,
    }
}

#[rustfmt::skip]
const MEANINGS: &[Meaning] = {
    use Scale::*;
    use Side::*;
    &[
        means("luminance", Lower, Any, "the luminance of white"),
        means("uniformity", Lower, Percent, "the dimmest point over the brightest"),
        means("uniformity-5", Lower, Percent, "the dimmest over the brightest of the centre and the corners"),
        means("colour-uniformity", Upper, ColourDifference, "the largest difference in colour between two points"),
        means("contrast", Lower, Any, "white over black"),
        means("black-luminance", Upper, Any, "the luminance of black"),
        means("chequerboard-contrast", Lower, Any, "the white squares' mean over the black ones'"),
        means("*-x", Either, Coordinate, "the CIE 1931 x of a colour"),
        means("*-y", Either, Coordinate, "the CIE 1931 y of a colour"),
        means("white-u", Either, Coordinate, "the CIE 1976 u' of white"),
        means("white-v", Either, Coordinate, "the CIE 1976 v' of white"),
        means("cct", Either, Any, "the correlated colour temperature of white"),
        means("duv", Either, Any, "the distance of white from the Planckian locus"),
        means("gamut", Lower, Percent, "the primaries' area over NTSC's, in xy"),
        means("gamut-*", Lower, Percent, "the primaries' area over a reference's"),
        means("coverage-*", Lower, Percent, "how much of a reference the primaries cover"),
        means("response-time", Upper, Any, "rise plus fall, each from 10 to 90 %"),
        means("rise-time", Upper, Any, "from dark to bright"),
        means("fall-time", Upper, Any, "from bright to dark"),
        means("grey-to-grey", Upper, Any, "the mean time from one grey to another"),
        means("grey-to-grey-worst", Upper, Any, "the longest time from one grey to another"),
        means("grey-to-grey-overshoot", Upper, Any, "the most that the light runs past a grey"),
        means("gamma-residual", Upper, Any, "how far the ramp is from a power law"),
        means("gamma*", Either, Any, "the exponent of a ramp"),
        means("grey-tracking", Upper, ColourDifference, "the most that a grey's colour is from white's"),
        means("grey-tracking-spread", Upper, ColourDifference, "the largest difference in colour along the ramp"),
        means("grey-tracking-cct", Upper, Any, "the most that a grey's colour temperature is from white's"),
        means("grey-tracking-duv", Upper, ColourDifference, "the most that a grey is from the Planckian locus"),
        means("grey-tracking-de", Upper, Any, "the most that a grey is from its target"),
        means("flicker-fma*", Upper, Any, "flicker as (max - min) over their mean"),
        means("flicker-frequency", Either, Any, "the frequency of the strongest flicker"),
        means("flicker*", Upper, Decibels, "the strongest flicker that the eye can follow"),
        means("vcom-best", Either, Any, "the VCOM of least flicker"),
        means("vcom-flicker", Upper, Any, "the flicker at the best VCOM"),
        means("crosstalk", Upper, NearOne, "the greatest over the least of four greys beside a box"),
        means("crosstalk-percent", Upper, Any, "the most that a box changes the grey beside it"),
        means("afterimage", Upper, Any, "what a held picture leaves in grey"),
        means("transmittance", Lower, Percent, "white over the bare backlight"),
        means("viewing-angle-*", Lower, Any, "the angle on that one side at which contrast is lost"),
        means("power-*", Either, Any, "the power of all rails in a mode"),
    ]
};

/// The first that fits.
pub(crate) fn meaning(id: &str) -> Option<&'static Meaning> {
    MEANINGS
        .iter()
        .find(|meaning| match meaning.id.split_once('*') {
            Some((start, end)) => id.starts_with(start) && id.ends_with(end),
            None => id == meaning.id,
        })
}
