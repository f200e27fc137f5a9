//! Known readings, written in a random mixture of the layouts and spellings that the manual claims.

use fastrand::Rng;
use nitpick_import::{Hints, Source, read_units};
use nitpick_spec::{Datasheet, Observation, Pattern, Place};

const PATTERNS: [Pattern; 2] = [Pattern::WHITE, Pattern::BLACK];
const NAMES: [[&str; 2]; 5] = [
    ["white", "black"],
    ["White", "BLK"],
    ["白色", "黑色"],
    ["L255", "L0"],
    ["W255", "W0"],
];
const SPOILT: [&str; 4] = ["12x4", "#REF!", "1.2.3", "-50"];

/// By pattern and point, in cd/m².
type Unit = [[f64; 9]; 2];

struct Sheet {
    rng: Rng,
    rows: Vec<Vec<String>>,
    /// The unit one of whose readings is to be spoilt, and which of its eighteen.
    spoilt: Option<(usize, usize)>,
}

impl Sheet {
    fn pick(&mut self, words: &[&str]) -> String {
        words[self.rng.usize(..words.len())].to_owned()
    }

    fn reading(&mut self, units: &[Unit], unit: usize, pattern: usize, point: usize) -> String {
        match self.spoilt == Some((unit, 9 * pattern + point)) {
            true => self.pick(&SPOILT),
            false => format!("{:.2}", units[unit][pattern][point]),
        }
    }

    /// Gives how many rows the header has.
    fn lay_out(&mut self, units: &[Unit]) -> usize {
        let serial = self.pick(&[
            "Serial",
            "SN",
            "S/N",
            "Barcode",
            "Panel ID",
            "序列号",
            "条码",
            "LCM SN",
        ]);
        let light = self.pick(&["Lv", "Luminance (cd/m2)", "亮度", "Brightness [nits]"]);
        let (names, prefix) = (
            NAMES[self.rng.usize(..NAMES.len())],
            self.pick(&["P", "Point ", "Pt"]),
        );
        let words = NAMES[self.rng.usize(..3)];
        let points = Vec::from_iter((1..=9).map(|point| format!("{prefix}{point}")));
        // A column of patterns is known by its cells, whatever its heading.
        let by_level = self.rng.bool();
        let (label, labels) = match by_level {
            true => (self.pick(&["Gray", "Level", "灰阶"]), ["255", "0"]),
            false if words == names => (self.pick(&["Pattern", "Ch", "Item"]), names),
            false => (self.pick(&["Pattern", "画面"]), names),
        };
        let layout = self.rng.u8(..5);
        let header = match layout {
            0 => vec![
                serial,
                label,
                self.pick(&["Point", "Position", "点位"]),
                light,
            ],
            1 => [vec![serial, label], points].concat(),
            2 => vec![
                serial,
                "Point".to_owned(),
                format!("{} Lv", words[0]),
                words[1].to_owned(),
            ],
            3 => [
                vec![serial],
                Vec::from_iter((0..18).map(|at| format!("{} {}", words[at / 9], points[at % 9]))),
            ]
            .concat(),
            _ => {
                self.rows
                    .push(["", "", words[0], words[1]].map(str::to_owned).to_vec());
                vec![serial, "Point".to_owned(), light.clone(), light]
            }
        };
        self.rows.push(header);
        let (head, is_merged) = (self.rows.len(), self.rng.bool());
        for unit in 0..units.len() {
            let mut rows = Vec::new();
            let mut read = |pattern: usize, point: usize| self.reading(units, unit, pattern, point);
            let number = |point: usize| (point + 1).to_string();
            match layout {
                0 => rows.extend((0..18).map(|at| {
                    vec![
                        labels[at / 9].to_owned(),
                        number(at % 9),
                        read(at / 9, at % 9),
                    ]
                })),
                1 => rows.extend((0..2).map(|pattern| {
                    [
                        vec![labels[pattern].to_owned()],
                        Vec::from_iter((0..9).map(|point| read(pattern, point))),
                    ]
                    .concat()
                })),
                3 => rows.push(Vec::from_iter((0..18).map(|at| read(at / 9, at % 9)))),
                _ => rows.extend(
                    (0..9).map(|point| vec![number(point), read(0, point), read(1, point)]),
                ),
            }
            for (index, row) in rows.into_iter().enumerate() {
                let serial = if is_merged && index > 0 {
                    String::new()
                } else {
                    format!("U{unit}")
                };
                self.rows.push([vec![serial], row].concat());
            }
        }
        head
    }

    /// Gives its heading.
    fn add_unknown_column(&mut self, head: usize) -> String {
        let heading = self.pick(&["Temp", "Shift", "Tested at", "Remark"]);
        for (index, row) in self.rows.iter_mut().enumerate() {
            row.push(match heading.as_str() {
                _ if index + 1 < head => String::new(),
                _ if index + 1 == head => heading.clone(),
                "Temp" => format!("2{}.5", index % 10),
                "Shift" => "night".to_owned(),
                "Tested at" => format!("08:{:02}", index % 60),
                _ => ["fine", "wiped first"][index % 2].to_owned(),
            });
        }
        heading
    }

    fn saved(&mut self) -> Vec<u8> {
        let (delimiter, mark) = [(",", "."), (";", ","), ("\t", ".")][self.rng.usize(..3)];
        let (title, ending) = (
            self.pick(&["", "Optical test\n\n", "\u{FEFF}"]),
            self.pick(&["\n", "\r\n"]),
        );
        let rows = self
            .rows
            .iter()
            .map(|row| row.join(delimiter).replace('.', mark) + &ending);
        (title + &String::from_iter(rows)).into_bytes()
    }
}

fn lights(observations: &[Observation], points: &[Place]) -> Unit {
    let mut found = [[f64::NAN; 9]; 2];
    for observation in observations {
        if let Observation::Light {
            pattern,
            place,
            reading,
            ..
        } = observation
        {
            let pattern = PATTERNS.iter().position(|own| own == pattern).unwrap();
            let point = points.iter().position(|point| point.is(*place)).unwrap();
            found[pattern][point] = reading.luminance.unwrap().value;
        }
    }
    found
}

#[test]
fn every_layout_gives_the_plain_form_s_readings_and_a_spoilt_cell_costs_one_unit() {
    let profile = Datasheet::load("atm0500m27k").unwrap();
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let count = rng.usize(1..4);
        let mut unit = || {
            [50_000..150_000, 50..300]
                .map(|range| [(); 9].map(|()| f64::from(rng.u32(range.clone())) / 100.0))
        };
        let units = Vec::from_iter((0..count).map(|_| unit()));
        let spoilt = (rng.u8(..4) == 0).then(|| (rng.usize(..count), rng.usize(..18)));
        let mut sheet = Sheet {
            rng,
            rows: Vec::new(),
            spoilt,
        };
        let head = sheet.lay_out(&units);
        let unknown = sheet.rng.bool().then(|| sheet.add_unknown_column(head));
        let bytes = sheet.saved();
        let shown = format!("seed {seed}:\n{}", String::from_utf8_lossy(&bytes));
        let is_its_cause =
            |cause: &str| cause.contains("is not a number") || cause.contains("is impossible");
        let found = match read_units(
            Source::new("s.csv", &bytes),
            &profile,
            &Hints::default(),
            0.01,
        ) {
            Ok(found) => found,
            Err(problem) => {
                assert!(
                    spoilt.is_some() && count == 1 && is_its_cause(&problem.cause),
                    "{problem}\n{shown}"
                );
                continue;
            }
        };
        assert_eq!(found.serials().len(), count, "{shown}");
        for (index, unit) in units.iter().enumerate() {
            let seen = found.seen(index).observations;
            let said = format!("{seen:?}");
            if spoilt.is_some_and(|(own, _)| own == index) {
                assert!(
                    is_its_cause(&said) && !said.contains("Light"),
                    "{said}\n{shown}"
                );
            } else {
                assert_eq!(lights(&seen, &profile.profile.points()), *unit, "{shown}");
                assert_eq!(
                    said.contains("was not used"),
                    unknown.is_some(),
                    "{said}\n{shown}"
                );
                assert!(
                    unknown.iter().all(|heading| said.contains(heading)),
                    "{shown}"
                );
            }
        }
    }
}
