//! The light meters.

use nalgebra::{Matrix3, Vector3};
use nitpick_instruments::meter::MeterModel;
use nitpick_metrology::colour::{Spectrum, Xyz};
use nitpick_spec::Place;

use super::{Instrument, Replies, take_line};
use crate::LeftOn;
use crate::world::World;

/// What a user's calibration scales a reading by.
const CORRECTION: f64 = 1.4;
/// What a drifted CA-310 reads too low, in cd/m².
const DRIFT: f64 = 0.05;
/// A CA meter's sync mode after it was given a frequency.
const INTERNAL_SYNC: u8 = 4;

/// `fixed` is where it looks, if it is not on the stage.
pub(crate) fn meter(
    model: MeterModel,
    fixed: Option<Place>,
    left_on: &[LeftOn],
) -> Box<dyn Instrument> {
    let own: &[LeftOn] = match model {
        MeterModel::Bm7 => &[
            LeftOn::AreaCorrection,
            LeftOn::NarrowField,
            LeftOn::FixedRange,
        ],
        MeterModel::Cs2000 => &[LeftOn::NdFilter, LeftOn::NarrowField, LeftOn::Measuring],
        MeterModel::Ca310 => &[LeftOn::Drift],
        MeterModel::Ca410 => &[],
    };
    let left_on = left_on
        .iter()
        .copied()
        .filter(|state| *state == LeftOn::Correction || own.contains(state))
        .collect();
    let head = Head {
        fixed,
        left_on,
        is_filtered: model != MeterModel::Cs2000,
    };
    match model {
        MeterModel::Bm7 => Box::new(Bm7 {
            head,
            is_zeroed: false,
        }),
        MeterModel::Cs2000 => Box::new(Cs2000 {
            head,
            is_remote: false,
            sync: "0".to_owned(),
            last: None,
        }),
        // It was last used in foot-lamberts, which a driver must notice.
        _ => Box::new(Ca {
            head,
            is_410: model == MeterModel::Ca410,
            is_zeroed: false,
            has_drifted: false,
            in_candelas: false,
            mode: 0,
            speed: if model == MeterModel::Ca410 { 3 } else { 2 },
            sync: 0,
        }),
    }
}

struct Head {
    fixed: Option<Place>,
    left_on: Vec<LeftOn>,
    is_filtered: bool,
}

impl Head {
    fn has(&self, state: LeftOn) -> bool {
        self.left_on.contains(&state)
    }

    fn set(&mut self, state: LeftOn, on: bool) {
        self.left_on.retain(|&other| other != state);
        self.left_on.extend(on.then_some(state));
    }

    /// 1 while it is in this state, else 0.
    fn code(&self, state: LeftOn) -> u8 {
        self.has(state).into()
    }

    fn read(&self, world: &mut World) -> Vector3<f64> {
        let light = world.light(self.fixed.unwrap_or(world.place()))(world.now());
        // Glass filters follow the observer only so far, which is what a correction matrix is for.
        let filters = if self.is_filtered {
            Matrix3::new(0.995, 0.012, 0.002, 0.004, 0.996, 0.0, 0.0, 0.004, 0.985)
        } else {
            Matrix3::identity()
        };
        let mut gain = world.meter_gain * (1.0 + 3e-4 * world.noise());
        for (state, factor) in [
            (LeftOn::Correction, CORRECTION),
            (LeftOn::AreaCorrection, CORRECTION),
            (LeftOn::NdFilter, 10.0),
        ] {
            if self.has(state) {
                gain *= factor;
            }
        }
        (filters * light).map(|value| {
            (value * gain * (1.0 + 1e-4 * world.noise()) + 5e-5 * (1.0 + 0.3 * world.noise()))
                .max(1e-6)
        })
    }
}

/// x, y, u' and v'.
fn chromaticities(xyz: Vector3<f64>) -> [f64; 4] {
    let divisor = xyz.x + 15.0 * xyz.y + 3.0 * xyz.z;
    [
        xyz.x / xyz.sum(),
        xyz.y / xyz.sum(),
        4.0 * xyz.x / divisor,
        9.0 * xyz.y / divisor,
    ]
}

/// CCT and Duv, or what stands in their place.
fn temperature(xyz: Vector3<f64>, none: [&str; 2]) -> [String; 2] {
    // The search along the locus is slow, and only a near-white has an answer.
    let xy = Xyz::from([xyz.x, xyz.y, xyz.z])
        .xy()
        .filter(|xy| (0.25..0.5).contains(&xy.x) && (0.25..0.45).contains(&xy.y));
    let mccamy = |x: f64, y: f64| {
        let n = (x - 0.3320) / (y - 0.1858);
        let (u, v) = (
            chromaticities(xyz)[2] - 0.292,
            chromaticities(xyz)[3] / 1.5 - 0.24,
        );
        let angle = (u / u.hypot(v)).acos();
        let locus = [
            -0.006_167_93,
            0.089_394_4,
            -0.517_972_2,
            1.531_740_3,
            -2.424_378_7,
            1.925_865,
            -0.471_106,
        ]
        .iter()
        .fold(0.0, |sum, k| sum * angle + k);
        [
            format!("{:.0}", ((-449.0 * n + 3525.0) * n - 6823.3) * n + 5520.33),
            format!("{:+.4}", u.hypot(v) - locus),
        ]
    };
    xy.map_or(none.map(str::to_owned), |xy| mccamy(xy.x, xy.y))
}

/// A number in exactly `width` characters, the point floating.
fn floating(value: f64, width: usize) -> String {
    let fits = (0..width - 1)
        .rev()
        .map(|decimals| format!("{value:.decimals$}"))
        .find(|text| text.len() <= width);
    format!("{:>width$}", fits.unwrap_or_default())
}

fn scientific(value: f64, decimals: usize, letter: char, digits: usize) -> String {
    let text = format!(
        "{:.decimals$e}",
        if value.abs() < 1e-9 { 0.0 } else { value }
    );
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    format!(
        "{mantissa}{letter}{:+0width$}",
        exponent.parse::<i32>().unwrap_or(0),
        width = digits + 1
    )
}

/// The time that a reply takes on the wire, with 2 ms to think.
fn sent(text: String, baud: f64, after_ms: f64) -> (f64, Vec<u8>) {
    (
        after_ms + 2.0 + text.len() as f64 * 1e4 / baud,
        text.into_bytes(),
    )
}

struct Bm7 {
    head: Head,
    is_zeroed: bool,
}

impl Instrument for Bm7 {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let lines =
            |text: &str, after_ms| sent(text.replace(' ', "\r\n") + "\r\n", 38_400.0, after_ms);
        Some(match take_line(input)?.0.as_str() {
            "WHO" => vec![lines("OK BM-7AC END", 0.0)],
            "SRL" => vec![lines("OK SIM00001 END", 0.0)],
            "TF" | "TS" => vec![lines("OK", 0.0)],
            "MA" => {
                self.head.set(LeftOn::FixedRange, false);
                vec![lines("OK", 0.0)]
            }
            factor @ ("F0" | "F1") => {
                self.head.set(LeftOn::Correction, factor == "F1");
                vec![lines("OK", 0.0)]
            }
            "CA" => {
                self.is_zeroed = true;
                vec![lines("OK", 0.0), lines("END", 500.0)]
            }
            "ST" if !self.is_zeroed => vec![lines("E004", 0.0)],
            "ST" => {
                let xyz = self.head.read(world);
                let ([x, y, u, v], [kelvin, duv]) =
                    (chromaticities(xyz), temperature(xyz, ["*****", "******"]));
                let [big_x, big_y, big_z] =
                    [xyz.x, xyz.y, xyz.z].map(|value| scientific(value, 3, 'E', 2));
                let (field, floor) = if self.head.has(LeftOn::NarrowField) {
                    ("F1", 4.0)
                } else {
                    ("F4", 0.01)
                };
                let (ranging, floor) = if self.head.has(LeftOn::FixedRange) {
                    ("MM", 100.0)
                } else {
                    ("MA", floor)
                };
                let [factor, group] =
                    [LeftOn::Correction, LeftOn::AreaCorrection].map(|state| self.head.code(state));
                let level = if xyz.y < floor {
                    "D1"
                } else if xyz.y > 30_000.0 {
                    "D2"
                } else {
                    "D0"
                };
                let values = format!(
                    "{big_y} {big_x} {big_y} {big_z} {x:.4} {y:.4} {u:.4} {v:.4} {kelvin} {duv}"
                );
                vec![
                    lines("OK", 0.0),
                    lines(
                        &format!(
                            "{level} TS {ranging} X3 Y3 Z3 UC {field} K{factor} FG{group} GK0 {values} END"
                        ),
                        500.0,
                    ),
                ]
            }
            _ => vec![lines("NO", 0.0)],
        })
    }

    fn patience_s(&self) -> f64 {
        30.0
    }
}

struct Ca {
    head: Head,
    is_410: bool,
    is_zeroed: bool,
    has_drifted: bool,
    in_candelas: bool,
    mode: u8,
    /// As `FSC` and `SCS` number them.
    speed: u8,
    sync: u8,
}

impl Ca {
    fn measure(&mut self, parameter: &str, world: &mut World) -> String {
        let mut light = self.head.read(world);
        self.has_drifted |= self.head.has(LeftOn::Drift) && light.y > 100.0;
        if self.has_drifted {
            light *= (1.0 - DRIFT / light.y).max(0.01);
        }
        let (xyz, fma) = (
            light / if self.in_candelas { 1.0 } else { 3.426_259 },
            200.0 * world.flicker() * (1.0 + 0.01 * world.noise()),
        );
        let ([x, y, ..], status) = (
            chromaticities(xyz),
            if self.has_drifted {
                "OK02"
            } else if light.y < if self.is_410 { 0.001 } else { 0.005 } {
                "OK04"
            } else {
                "OK00"
            },
        );
        let nine = |values: &[f64]| {
            values
                .iter()
                .map(|&value| floating(value, 9))
                .collect::<Vec<_>>()
                .join(",")
        };
        let flicker = if light.y < 1.0 {
            "-99999999".to_owned()
        } else {
            nine(&[fma])
        };
        match (parameter, self.is_410) {
            ("1", true) => format!("{status},P1,0,{},+0.02,{flicker}", nine(&[x, y, xyz.y])),
            ("2", true) => format!(
                "{status},P1,0,{},+0.02,{flicker},{}",
                nine(&[x, y, xyz.y]),
                nine(xyz.as_slice())
            ),
            ("", _) if self.mode == 6 && light.y < 1.0 => "ER52".to_owned(),
            ("", _) if self.mode == 6 => format!("OK00,P1 {fma:5.1}"),
            ("", _) => {
                let luminance = if xyz.y < 0.999_95 {
                    floating(xyz.y, 6)[1..].to_owned()
                } else {
                    floating(xyz.y, 5)
                };
                format!("{status},P1 {:04.0};{:04.0};{luminance}", x * 1e4, y * 1e4)
            }
            _ => "ER10".to_owned(),
        }
    }
}

impl Instrument for Ca {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (line, _) = take_line(input)?;
        let (mut reply, mut busy_ms) = ("OK00".to_owned(), 0.0);
        match (line.split_once(',').unwrap_or((&line, "")), self.is_410) {
            (("IDO", "0,1"), true) => {
                reply += ",CA-410,00810,CA-P427         ,Ver.1.80.0002,SIM00001,"
            }
            (("IDO", ""), false) => reply += ",CA-310          Ver.1.10",
            (("ZRC", ""), false) if self.head.read(world).y > 0.05 => reply = "ER21".to_owned(),
            (("ZRC", ""), _) => {
                self.is_zeroed = true;
                self.has_drifted = false;
                busy_ms = 1000.0;
            }
            (("LUS", unit @ ("0" | "1")), _) => self.in_candelas = unit == "1",
            (("MDS", mode @ ("0" | "6")), _) => self.mode = if mode == "6" { 6 } else { 0 },
            (("MCH", channel @ ("0" | "1")), _) => {
                self.head.set(LeftOn::Correction, channel == "1")
            }
            (("STR", "3"), _) => reply += &format!(",{}", self.head.code(LeftOn::Correction)),
            (("STR", "6"), _) => reply += if self.in_candelas { ",1" } else { ",0" },
            (("STR", "23"), true) => reply += if self.is_zeroed { ",2" } else { ",0" },
            (("SCS", sync), is_410) if sync.len() == 1 || sync.starts_with("4,") == is_410 => {
                self.sync = sync.parse().unwrap_or(INTERNAL_SYNC)
            }
            (("STR", "1"), _) => reply += &format!(",{}", self.sync),
            (("FSC", speed @ ("0" | "1" | "2")), _) | (("FSC", speed @ "3"), true) => {
                self.speed = speed.parse().unwrap_or_default()
            }
            (("STR", "7"), _) => reply += &format!(",{}", self.speed),
            (("STR", "9"), false) => reply += ",1",
            (("COM" | "OPR", _), _) | (("SNF", _), false) | (("MMS" | "FMS", _), true) => {}
            (("MES", parameter), _) if self.is_zeroed => {
                (reply, busy_ms) = (self.measure(parameter, world), 50.0)
            }
            _ => reply = "ER10".to_owned(),
        }
        Some(vec![sent(reply + "\r", 34_900.0, busy_ms)])
    }

    fn patience_s(&self) -> f64 {
        if self.is_410 { 30.0 } else { 10.0 }
    }
}

struct Cs2000 {
    head: Head,
    is_remote: bool,
    sync: String,
    last: Option<(Vector3<f64>, Vec<f64>)>,
}

/// The peak and the width of emission bands, in nm. The first of each colour is usual; the rest reach purer colours.
const REDS: [(f64, f64); 3] = [(632.0, 12.0), (615.0, 8.0), (660.0, 6.0)];
const GREENS: [(f64, f64); 4] = [(532.0, 14.0), (550.0, 8.0), (525.0, 5.0), (508.0, 5.0)];
const BLUES: [(f64, f64); 3] = [(455.0, 10.0), (470.0, 6.0), (440.0, 5.0)];

/// The first three bands that give the colour with no negative light.
fn spectrum(xyz: Vector3<f64>) -> Vec<f64> {
    let band = |(peak, width): (f64, f64)| {
        let radiance = (380..=780)
            .map(|nm| (-0.5 * ((f64::from(nm) - peak) / width).powi(2)).exp())
            .collect();
        Spectrum {
            start_nm: 380.0,
            step_nm: 1.0,
            radiance,
        }
    };
    let mix = |peaks: [(f64, f64); 3]| {
        let bands = peaks.map(band);
        let colours = Matrix3::from_columns(
            &[0, 1, 2].map(|index| Vector3::from(bands[index].xyz().to_array())),
        );
        (colours.try_inverse().unwrap_or_default() * xyz, bands)
    };
    let mut choices = BLUES
        .into_iter()
        .flat_map(|blue| {
            REDS.into_iter()
                .flat_map(move |red| GREENS.map(|green| [red, green, blue]))
        })
        .map(mix);
    // Noise can put a dark reading outside all real colours.
    let (weights, bands) = choices
        .find(|(weights, _)| weights.min() >= 0.0)
        .unwrap_or_else(|| mix([REDS[0], GREENS[0], BLUES[0]]));
    (0..401)
        .map(|nm| {
            (0..3)
                .map(|index| weights[index].max(0.0) * bands[index].radiance[nm])
                .sum()
        })
        .collect()
}

impl Cs2000 {
    fn data(&self, kind: &str, format: &str, block: &str) -> Option<String> {
        let (xyz, spectrum) = self.last.as_ref()?;
        let ([x, y, u, v], [kelvin, duv]) = (
            chromaticities(*xyz),
            temperature(*xyz, ["-9999", "-9.9999"]),
        );
        let (exponent, fraction) = (
            |value: f64| scientific(value, 4, 'e', 1),
            |value: f64| format!("{value:.4}"),
        );
        let (luminance, tristimulus) = (floating(xyz.y, 6), xyz.iter().copied().map(exponent));
        let fields: Vec<String> = match (kind, block.parse::<usize>().ok()?) {
            ("0", 1) => return Some("0,1,000500000,0,0,0,0,00".to_owned()),
            ("1", block @ 1..=4) => spectrum[100 * block - 100..100 * block + block / 4]
                .iter()
                .copied()
                .map(exponent)
                .collect(),
            ("2", 0) => {
                // The model has no 10° observer, so those fields repeat the 2° ones.
                let rest = [x, y, u, v].map(fraction).into_iter().chain([
                    kelvin,
                    duv,
                    "-9.9e9".to_owned(),
                    "-9.9e9".to_owned(),
                ]);
                let observer: Vec<String> = tristimulus.chain(rest).collect();
                [
                    vec![exponent(spectrum.iter().sum()), luminance],
                    observer.clone(),
                    observer,
                ]
                .concat()
            }
            ("2", 1) => tristimulus.collect(),
            ("2", 2) => vec![fraction(x), fraction(y), luminance],
            ("2", 3) => vec![fraction(u), fraction(v), luminance],
            ("2", 4) => vec![kelvin, duv, luminance],
            ("2", 101) => vec![luminance],
            _ => return None,
        };
        let hex = |field: &String| {
            format!(
                "{:08X}",
                field.trim().parse::<f32>().unwrap_or(-1e11).to_bits()
            )
        };
        Some(
            if format == "1" {
                fields.iter().map(hex).collect()
            } else {
                fields
            }
            .join(","),
        )
    }
}

impl Instrument for Cs2000 {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let (line, ending) = take_line(input)?;
        let say = |text: &str, after_ms| sent(format!("{text}{ending}"), 115_200.0, after_ms);
        let mut reply = "OK00".to_owned();
        match line.split(',').map(str::trim).collect::<Vec<_>>()[..] {
            ["MEAS", "0"] if self.head.has(LeftOn::Measuring) => {
                self.head.set(LeftOn::Measuring, false)
            }
            _ if self.head.has(LeftOn::Measuring) => reply = "ER00".to_owned(),
            ["RMTS", mode @ ("0" | "1" | "2")] => self.is_remote = mode != "0",
            _ if !self.is_remote => reply = "ER00".to_owned(),
            ["IDDR"] => reply += ",CS-2000A ,2,0000001",
            ["MSWE" | "SPMS" | "OBSS" | "BALS" | "LNSS", _, ..] => {}
            ["NDFS", filter] => self.head.set(LeftOn::NdFilter, filter != "0"),
            ["UCCS", channel] => self.head.set(LeftOn::Correction, channel != "0"),
            ["NDFR"] => reply += &format!(",{}", self.head.code(LeftOn::NdFilter)),
            ["UCCR"] => reply += &format!(",{:02}", self.head.code(LeftOn::Correction)),
            ["STSR"] => reply += &format!(",{}", 2 * self.head.code(LeftOn::NarrowField)),
            ["SCMS", mode @ ("0" | "2")] => self.sync = mode.to_owned(),
            ["SCMS", "1", centihertz] => self.sync = format!("1,{centihertz:0>5}"),
            ["SCMR"] => reply += &format!(",{}", self.sync),
            ["SPMR"] => reply += ",0,2",
            ["OBSR" | "LNSR"] => reply += ",0",
            ["MEAS", "0"] => reply = "ER17".to_owned(),
            ["MEAS", "1"] => {
                let xyz = self.head.read(world);
                self.last = Some((xyz, spectrum(xyz)));
                return Some(vec![say("OK00,002", 200.0), say("OK00", 800.0)]);
            }
            ["MEDR", ..] if self.last.is_none() => reply = "ER20".to_owned(),
            ["MEDR", kind, format, block] => {
                reply = self
                    .data(kind, format, block)
                    .map_or("ER17".to_owned(), |data| format!("OK00,{data}"))
            }
            _ => reply = "ER00".to_owned(),
        }
        Some(vec![say(&reply, 0.0)])
    }

    fn patience_s(&self) -> f64 {
        10.0
    }
}
