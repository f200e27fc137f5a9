//! The public items of `nitpick-spec`.

use indexmap::IndexMap;
use nitpick_metrology::colour::{Spectrum, Xy, Xyz};
use nitpick_metrology::correction::Matrix;
use nitpick_metrology::waveform::{Flicker, Trace};
use nitpick_metrology::{Bound, Estimate};
use nitpick_spec::document::{Document, Layer, Mistake, Problem};
use nitpick_spec::profile::{
    BUILT_IN, Band, Conditions, Convention, FORMAT, INIT, Item, Method, Mode, Outline, Over, Panel,
    Plan, Power, Profile, Rail, Rule, Shape, Sizes, Switch, Technology, VIDEO, Video, Warming,
};
use nitpick_spec::sampling::{
    AQLS, ClassResult, Decision, Level, Sampling, SamplingPlan, Severity,
};
use nitpick_spec::visibility::Visibility;
use nitpick_spec::{
    BESIDE_BOX, Capture, Check, CheckVerdict, Class, Climate, Colour, Defect, Direction, Figure,
    Gap, Inspection, Kind, Limit, MARK_SIZE, Manifest, Measurement, Observation, Output, Patch,
    Pattern, Place, Purpose, Reading, Record, Rgb, Run, RunKind, Shot, Stop, Switched, Verdict,
    WarmUp, WarmedBy,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::convert::TryFrom;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::is;

fn build_problem(file: String, line: Option<(usize, String)>, cause: String, cure: String) {
    is(Problem {
        file,
        line,
        cause,
        cure,
    });
}

fn problem_new(file: impl Display, cause: impl Display, cure: impl Into<String>) {
    is::<Problem>(Problem::new(file, cause, cure));
}

fn problem_at(this: Problem, line: usize, text: &str) {
    is::<Problem>(Problem::at(this, line, text));
}

implements!(Problem: Clone, Debug, Display, PartialEq, Send, Sync, std::error::Error);

fn call_read_file(path: &Path, most: u64) {
    is::<Result<Vec<u8>, Problem>>(nitpick_spec::document::read_file(path, most));
}

fn build_mistake(key: String, cause: String, cure: String) {
    is(Mistake { key, cause, cure });
}

implements!(Mistake: Clone, Debug, PartialEq, Send, Sync);

fn call_require(holds: bool, key: &str, cause: impl Display, cure: impl Display) {
    is::<Result<(), Mistake>>(nitpick_spec::document::require(holds, key, cause, cure));
}

fn fields_of_layer(this: &mut Layer) {
    is::<&mut String>(&mut this.name);
    is::<&mut toml::Table>(&mut this.table);
}

fn layer_read(path: &Path) {
    is::<Result<Layer, Problem>>(Layer::read(path));
}

fn layer_parse(name: &str, text: &str) {
    is::<Result<Layer, Problem>>(Layer::parse(name, text));
}

implements!(Layer: Clone, Debug, Send, Sync);

fn build_document(a0: Vec<Layer>) {
    is(Document(a0));
}

fn document_decode<T: serde::de::DeserializeOwned>(this: &Document, format: u32) {
    is::<Result<T, Problem>>(Document::decode(this, format));
}

fn document_locate(this: &Document, mistake: &Mistake) {
    is::<Problem>(Document::locate(this, mistake));
}

implements!(Document: Clone, Debug, Send, Sync);

fn build_profile(
    format: u32,
    name: String,
    title: String,
    datasheet: String,
    notes: Vec<String>,
    serial_pattern: Option<String>,
    guard_band_percent: f64,
    panel: Panel,
    video: Video,
    conditions: Conditions,
    method: Method,
    rails: IndexMap<String, Rail>,
    power: Power,
    limits: IndexMap<String, Limit>,
    defects: IndexMap<String, Rule>,
    visibility: Visibility,
    modes: IndexMap<String, Mode>,
    checklist: IndexMap<String, Item>,
    reliability: IndexMap<String, Limit>,
    sampling: Sampling,
    not_covered: IndexMap<String, String>,
    plans: IndexMap<String, Plan>,
) {
    is(Profile {
        format,
        name,
        title,
        datasheet,
        notes,
        serial_pattern,
        guard_band_percent,
        panel,
        video,
        conditions,
        method,
        rails,
        power,
        limits,
        defects,
        visibility,
        modes,
        checklist,
        reliability,
        sampling,
        not_covered,
        plans,
    });
}

fn profile_load(name: &str) {
    is::<Result<Profile, Problem>>(Profile::load(name));
}

fn profile_from_layer(top: Layer, folder: PathBuf) {
    is::<Result<Profile, Problem>>(Profile::from_layer(top, folder));
}

fn profile_validate(this: &Profile) {
    is::<Result<(), Mistake>>(Profile::validate(this));
}

fn profile_check_serial(this: &Profile, serial: &str) {
    is::<Result<(), String>>(Profile::check_serial(this, serial));
}

fn profile_plan(this: &Profile, name: &str) {
    is::<Result<&Plan, String>>(Profile::plan(this, name));
}

fn profile_points(this: &Profile) {
    is::<Vec<Place>>(Profile::points(this));
}

fn profile_point(this: &Profile, name: &str) {
    is::<Result<Place, String>>(Profile::point(this, name));
}

fn profile_name_of(this: &Profile, place: Place) {
    is::<String>(Profile::name_of(this, place));
}

fn profile_nominal(this: &Profile, id: &str) {
    is::<Option<f64>>(Profile::nominal(this, id));
}

fn profile_assumptions(this: &Profile) {
    is::<Vec<String>>(Profile::assumptions(this));
}

implements!(Profile: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_conditions(
    temperature_c: Option<[f64; 2]>,
    humidity_percent: Option<[f64; 2]>,
    warm_up_min: Option<f64>,
    meter: String,
    meter_floor: Option<f64>,
    section: String,
    note: Option<String>,
) {
    is(Conditions {
        temperature_c,
        humidity_percent,
        warm_up_min,
        meter,
        meter_floor,
        section,
        note,
    });
}

implements!(Conditions: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_over(this: Over) {
    match this {
        Over::Centre | Over::Mean => {}
    }
}

fn over_name(this: Over) {
    is::<&'static str>(Over::name(this));
}

implements!(Over: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_method(
    points: Vec<[f64; 2]>,
    luminance: Over,
    contrast: Over,
    gamma_levels: Vec<u8>,
    flicker: Convention,
    flicker_pattern: Pattern,
    vcom_rail: Option<String>,
    viewing_contrast: f64,
    afterimage_s: [f64; 2],
    backlight_luminance: Option<f64>,
    note: Option<String>,
) {
    is(Method {
        points,
        luminance,
        contrast,
        gamma_levels,
        flicker,
        flicker_pattern,
        vcom_rail,
        viewing_contrast,
        afterimage_s,
        backlight_luminance,
        note,
    });
}

implements!(Method: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_convention(this: Convention) {
    match this {
        Convention::Jeita | Convention::Vesa => {}
    }
}

fn convention_name(this: Convention) {
    is::<&'static str>(Convention::name(this));
}

implements!(Convention: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_mode(pattern: Pattern, commanded: bool) {
    is(Mode { pattern, commanded });
}

implements!(Mode: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_item(text: String, class: Class, section: String) {
    is(Item {
        text,
        class,
        section,
    });
}

implements!(Item: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_warming(this: Warming) {
    match this {
        Warming::Datasheet | Warming::Stable | Warming::Fixed => {}
    }
}

fn warming_name(this: Warming) {
    is::<&'static str>(Warming::name(this));
}

implements!(Warming: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_plan(measure: Vec<Measurement>, warm_up: Warming, warm_up_s: f64, stable_percent: f64) {
    is(Plan {
        measure,
        warm_up,
        warm_up_s,
        stable_percent,
    });
}

implements!(Plan: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_technology(this: Technology) {
    match this {
        Technology::Lcd | Technology::Oled => {}
    }
}

fn technology_name(this: Technology) {
    is::<&'static str>(Technology::name(this));
}

implements!(Technology: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_shape(this: Shape) {
    match this {
        Shape::Rectangle | Shape::Round => {}
    }
}

fn shape_name(this: Shape) {
    is::<&'static str>(Shape::name(this));
}

implements!(Shape: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_panel(
    technology: Technology,
    diagonal_in: f64,
    columns: u32,
    rows: u32,
    width_mm: f64,
    height_mm: f64,
    shape: Shape,
) {
    is(Panel {
        technology,
        diagonal_in,
        columns,
        rows,
        width_mm,
        height_mm,
        shape,
    });
}

fn panel_pitch_mm(this: &Panel) {
    is::<[f64; 2]>(Panel::pitch_mm(this));
}

fn panel_contains(this: &Panel, place: Place) {
    is::<bool>(Panel::contains(this, place));
}

fn panel_marks(this: &Panel) {
    is::<Vec<[u32; 2]>>(Panel::marks(this));
}

implements!(Panel: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_video(
    interface: String,
    frame_hz: f64,
    clock_mhz: Option<f64>,
    line_clocks: Option<u32>,
    frame_lines: Option<u32>,
    init: Vec<String>,
    section: String,
) {
    is(Video {
        interface,
        frame_hz,
        clock_mhz,
        line_clocks,
        frame_lines,
        init,
        section,
    });
}

implements!(Video: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_rail(
    volts: f64,
    min_v: Option<f64>,
    max_v: Option<f64>,
    absolute_max_v: Option<f64>,
    constant_ma: Option<f64>,
    typical_ma: Option<f64>,
    max_ma: Option<f64>,
    trip_ma: f64,
    backlight: bool,
    section: String,
    note: Option<String>,
) {
    is(Rail {
        volts,
        min_v,
        max_v,
        absolute_max_v,
        constant_ma,
        typical_ma,
        max_ma,
        trip_ma,
        backlight,
        section,
        note,
    });
}

fn rail_range_v(this: &Rail) {
    is::<(f64, f64)>(Rail::range_v(this));
}

fn rail_trip_v(this: &Rail) {
    is::<f64>(Rail::trip_v(this));
}

fn rail_admit(this: &Rail, name: &str, volts: f64) {
    is::<Result<(), String>>(Rail::admit(this, name, volts));
}

fn rail_breach(this: &Rail, output: &Output) {
    is::<Option<String>>(Rail::breach(this, output));
}

implements!(Rail: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_switch(switch: String, after_ms: f64, within_ms: Option<f64>) {
    is(Switch {
        switch,
        after_ms,
        within_ms,
    });
}

implements!(Switch: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_power(
    lines: Vec<String>,
    on: Vec<Switch>,
    off: Vec<Switch>,
    rest_ms: f64,
    section: String,
    note: Option<String>,
) {
    is(Power {
        lines,
        on,
        off,
        rest_ms,
        section,
        note,
    });
}

implements!(Power: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_outline(this: Outline) {
    match this {
        Outline::Round | Outline::Linear => {}
    }
}

fn outline_name(this: Outline) {
    is::<&'static str>(Outline::name(this));
}

implements!(Outline: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_rule(
    of: Vec<Kind>,
    shape: Option<Outline>,
    sizes: Vec<Band>,
    max: Option<u32>,
    max_adjacent: Option<u32>,
    spacing_min_mm: Option<f64>,
    spacing_above_mm: Option<f64>,
    spacing_from_edges: bool,
    visible_through_percent: Option<f64>,
    inside: Option<[f64; 4]>,
    outside: Option<[f64; 4]>,
    diagonal_in: Option<[f64; 2]>,
    class: Class,
    section: String,
    note: Option<String>,
) {
    is(Rule {
        of,
        shape,
        sizes,
        max,
        max_adjacent,
        spacing_min_mm,
        spacing_above_mm,
        spacing_from_edges,
        visible_through_percent,
        inside,
        outside,
        diagonal_in,
        class,
        section,
        note,
    });
}

fn rule_flaws(this: &Rule) {
    is::<Vec<String>>(Rule::flaws(this));
}

implements!(Rule: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_band(when: Sizes, max: Option<u32>) {
    is(Band { when, max });
}

implements!(Band: Clone, Debug, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn fields_of_sizes(this: &mut Sizes) {
    is::<&mut String>(&mut this.text);
}

implements!(Sizes: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync, TryFrom<String>);

fn match_level(this: Level) {
    match this {
        Level::S1 | Level::S2 | Level::S3 | Level::S4 | Level::One | Level::Two | Level::Three => {}
    }
}

fn level_name(this: Level) {
    is::<&'static str>(Level::name(this));
}

implements!(Level: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_severity(this: Severity) {
    match this {
        Severity::Normal | Severity::Tightened => {}
    }
}

fn severity_name(this: Severity) {
    is::<&'static str>(Severity::name(this));
}

implements!(Severity: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_decision(this: Decision) {
    match this {
        Decision::Accept | Decision::Undecided | Decision::Reject => {}
    }
}

fn decision_name(this: Decision) {
    is::<&'static str>(Decision::name(this));
}

implements!(Decision: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_sampling_plan(letter: char, sample: u64, accept: u64, reject: u64) {
    is(SamplingPlan {
        letter,
        sample,
        accept,
        reject,
    });
}

implements!(SamplingPlan: Clone, Copy, Debug, PartialEq, Send, Serialize, Sync);

fn call_plan(lot: u64, aql: f64, level: Level, severity: Severity) {
    is::<Result<SamplingPlan, String>>(nitpick_spec::sampling::plan(lot, aql, level, severity));
}

fn build_sampling(
    level: Level,
    critical: Option<f64>,
    major: Option<f64>,
    minor: Option<f64>,
    total: Option<f64>,
    section: String,
) {
    is(Sampling {
        level,
        critical,
        major,
        minor,
        total,
        section,
    });
}

fn sampling_aqls(this: &Sampling) {
    is::<Vec<(Option<Class>, f64)>>(Sampling::aqls(this).collect());
}

fn sampling_judge(this: &Sampling, lot: u64, severity: Severity, tests: Vec<(String, Vec<Class>)>) {
    is::<Result<Vec<ClassResult>, String>>(Sampling::judge(this, lot, severity, tests));
}

implements!(Sampling: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn build_class_result(
    class: String,
    aql: f64,
    plan: SamplingPlan,
    tested: u64,
    defective: u64,
    decision: Decision,
) {
    is(ClassResult {
        class,
        aql,
        plan,
        tested,
        defective,
        decision,
    });
}

implements!(ClassResult: Clone, Debug, PartialEq, Send, Serialize, Sync);

fn call_decode(bytes: &[u8]) {
    is::<Cow<'_, str>>(nitpick_spec::text::decode(bytes));
}

fn call_suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) {
    is::<String>(nitpick_spec::text::suggest(word, known));
}

fn call_printable(text: &str) {
    is::<String>(nitpick_spec::text::printable(text));
}

fn call_figure(value: f64) {
    is::<String>(nitpick_spec::text::figure(value));
}

fn call_noticeable_percent(area_mm2: f64) {
    is::<f64>(nitpick_spec::visibility::noticeable_percent(area_mm2));
}

fn build_visibility(factor: f64, distance_mm: f64, veil: f64) {
    is(Visibility {
        factor,
        distance_mm,
        veil,
    });
}

fn visibility_thresholds(this: &Visibility, defect: &Defect, white: f64, filter_percent: f64) {
    is::<Option<f64>>(Visibility::thresholds(this, defect, white, filter_percent));
}

implements!(Visibility: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn call_evaluate(profile: &Profile, run: &Run, observations: &[Observation]) {
    is::<Record>(nitpick_spec::evaluate(profile, run, observations));
}

fn match_class(this: Class) {
    match this {
        Class::Critical | Class::Major | Class::Minor => {}
    }
}

fn class_name(this: Class) {
    is::<&'static str>(Class::name(this));
}

implements!(Class: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_limit(
    min: Option<f64>,
    max: Option<f64>,
    above: Option<f64>,
    below: Option<f64>,
    typical: Option<f64>,
    section: String,
    class: Class,
    note: Option<String>,
) {
    is(Limit {
        min,
        max,
        above,
        below,
        typical,
        section,
        class,
        note,
    });
}

fn limit_lower(this: &Limit) {
    is::<Option<f64>>(Limit::lower(this));
}

fn limit_upper(this: &Limit) {
    is::<Option<f64>>(Limit::upper(this));
}

fn limit_binds(this: &Limit) {
    is::<bool>(Limit::binds(this));
}

fn limit_judge(this: &Limit, found: Estimate) {
    is::<CheckVerdict>(Limit::judge(this, found));
}

implements!(Limit: Clone, Debug, Default, DeserializeOwned, JsonSchema, PartialEq, Send, Serialize, Sync);

fn match_direction(this: Direction) {
    match this {
        Direction::Left | Direction::Right | Direction::Up | Direction::Down => {}
    }
}

fn direction_name(this: Direction) {
    is::<&'static str>(Direction::name(this));
}

fn direction_place(this: Direction, degrees: f64) {
    is::<Place>(Direction::place(this, degrees));
}

fn direction_contrasts(this: Direction, observations: &[Observation]) {
    is::<Vec<(f64, Estimate)>>(Direction::contrasts(this, observations));
}

implements!(Direction: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_measurement(this: Measurement) {
    match this {
        Measurement::Luminance
        | Measurement::Uniformity
        | Measurement::Contrast
        | Measurement::Chromaticity
        | Measurement::Gamut
        | Measurement::ResponseTime
        | Measurement::Gamma
        | Measurement::Flicker
        | Measurement::Vcom
        | Measurement::Crosstalk
        | Measurement::Afterimage
        | Measurement::Transmittance
        | Measurement::ViewingAngle
        | Measurement::Defects
        | Measurement::Checklist
        | Measurement::Power
        | Measurement::Rails
        | Measurement::Ambient => {}
    }
}

fn measurement_name(this: Measurement) {
    is::<&'static str>(Measurement::name(this));
}

fn measurement_readings(this: Measurement, profile: &Profile) {
    is::<Vec<(Pattern, Place)>>(Measurement::readings(this, profile));
}

fn measurement_checks(this: Measurement, profile: &Profile) {
    is::<Vec<(String, Option<Limit>)>>(Measurement::checks(this, profile));
}

implements!(Measurement: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn call_least_flicker(a0: [(f64, f64); 3]) {
    is::<f64>(nitpick_spec::least_flicker(a0));
}

fn call_steady_flicker(lit: &Capture, dark: &Capture) {
    is::<Result<Flicker, String>>(nitpick_spec::steady_flicker(lit, dark));
}

fn call_compare(profile: &Profile, before: &Record, after: &Record) {
    is::<Record>(nitpick_spec::compare(profile, before, after));
}

fn match_kind(this: Kind) {
    match this {
        Kind::BrightDot
        | Kind::DarkDot
        | Kind::DarkSpot
        | Kind::BrightSpot
        | Kind::Fibre
        | Kind::Line
        | Kind::Mura
        | Kind::LightLeak
        | Kind::NoDisplay
        | Kind::WrongPicture
        | Kind::Dust
        | Kind::FaintDot => {}
    }
}

fn kind_name(this: Kind) {
    is::<&'static str>(Kind::name(this));
}

fn kind_may_be_dust(this: Kind) {
    is::<bool>(Kind::may_be_dust(this));
}

implements!(Kind: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_colour(this: Colour) {
    match this {
        Colour::Red | Colour::Green | Colour::Blue => {}
    }
}

fn colour_name(this: Colour) {
    is::<&'static str>(Colour::name(this));
}

implements!(Colour: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_defect(
    kind: Kind,
    x_mm: f64,
    y_mm: f64,
    image_x: f64,
    image_y: f64,
    column: Option<u32>,
    row: Option<u32>,
    colour: Option<Colour>,
    length_mm: Option<f64>,
    width_mm: Option<f64>,
    contrast_percent: Option<f64>,
    area_mm2: Option<f64>,
    semu: Option<f64>,
    surround: Option<f64>,
) {
    is(Defect {
        kind,
        x_mm,
        y_mm,
        image_x,
        image_y,
        column,
        row,
        colour,
        length_mm,
        width_mm,
        contrast_percent,
        area_mm2,
        semu,
        surround,
    });
}

fn defect_new(kind: Kind, a1: [f64; 2], a2: [f64; 2]) {
    is::<Defect>(Defect::new(kind, a1, a2));
}

fn defect_is_dot(this: &Defect) {
    is::<bool>(Defect::is_dot(this));
}

fn defect_distance_mm(this: &Defect, other: &Defect) {
    is::<f64>(Defect::distance_mm(this, other));
}

fn defect_describe(this: &Defect) {
    is::<String>(Defect::describe(this));
}

implements!(Defect: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_inspection(defects: Vec<Defect>, covered: Vec<Kind>, notes: Vec<String>) {
    is(Inspection {
        defects,
        covered,
        notes,
    });
}

implements!(Inspection: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_manifest(full_scale: u16, dark: Option<String>, flat: Option<String>, frames: Vec<Shot>) {
    is(Manifest {
        full_scale,
        dark,
        flat,
        frames,
    });
}

implements!(Manifest: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_shot(
    pattern: String,
    file: String,
    exposure_ms: f64,
    marks: Vec<[u32; 2]>,
    mark_size_px: Option<u32>,
) {
    is(Shot {
        pattern,
        file,
        exposure_ms,
        marks,
        mark_size_px,
    });
}

implements!(Shot: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_reading(
    luminance: Option<Estimate>,
    xy: Option<Xy>,
    fma_percent: Option<f64>,
    warnings: Vec<String>,
    spectrum: Option<Spectrum>,
    raw: Option<Xyz>,
) {
    is(Reading {
        luminance,
        xy,
        fma_percent,
        warnings,
        spectrum,
        raw,
    });
}

fn reading_xyz(this: &Reading) {
    is::<Option<Xyz>>(Reading::xyz(this));
}

fn reading_corrected(this: Reading, matrix: &Matrix) {
    is::<Reading>(Reading::corrected(this, matrix));
}

fn reading_floored(this: Reading, floor: f64) {
    is::<Reading>(Reading::floored(this, floor));
}

implements!(Reading: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_output(volts: f64, amps: Estimate, on: bool, tripped: bool) {
    is(Output {
        volts,
        amps,
        on,
        tripped,
    });
}

implements!(Output: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_climate(celsius: f64, humidity_percent: f64) {
    is(Climate {
        celsius,
        humidity_percent,
    });
}

implements!(Climate: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_capture(interval_s: f64, volts_per_code: f64, zero_code: f64, codes: Vec<u8>) {
    is(Capture {
        interval_s,
        volts_per_code,
        zero_code,
        codes,
    });
}

fn capture_trace(this: &Capture) {
    is::<Trace>(Capture::trace(this));
}

fn capture_is_clipped(this: &Capture) {
    is::<bool>(Capture::is_clipped(this));
}

implements!(Capture: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_purpose(this: Purpose) {
    match this {
        Purpose::Judged
        | Purpose::Watched
        | Purpose::Stale
        | Purpose::Flicker
        | Purpose::BeforeBurn
        | Purpose::AfterBurn => {}
    }
}

implements!(Purpose: Clone, Copy, Debug, Default, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);

fn match_warmed_by(this: WarmedBy) {
    match this {
        WarmedBy::DatasheetTime
        | WarmedBy::FixedTime
        | WarmedBy::StableReading
        | WarmedBy::TimeLimit => {}
    }
}

implements!(WarmedBy: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);

fn build_warm_up(seconds: f64, ended_by: WarmedBy) {
    is(WarmUp { seconds, ended_by });
}

implements!(WarmUp: Clone, Copy, Debug, DeserializeOwned, Display, PartialEq, Send, Serialize, Sync);

fn build_switched(name: String, on: bool, delay_ms: f64, min_ms: f64, max_ms: Option<f64>) {
    is(Switched {
        name,
        on,
        delay_ms,
        min_ms,
        max_ms,
    });
}

fn switched_is_in_window(this: &Switched) {
    is::<bool>(Switched::is_in_window(this));
}

implements!(Switched: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_stop(this: Stop) {
    match this {
        Stop::Protection(a0) => is::<String>(a0),
        Stop::Aborted(a0) => is::<String>(a0),
        Stop::Error(a0) => is::<String>(a0),
        Stop::Incomplete(a0) => is::<String>(a0),
    }
}

implements!(Stop: Clone, Debug, DeserializeOwned, Display, PartialEq, Send, Serialize, Sync);

fn match_observation(this: Observation) {
    match this {
        Observation::Instrument { device, identity } => is::<(String, String)>((device, identity)),
        Observation::Climate(a0) => is::<Climate>(a0),
        Observation::Switched(a0) => is::<Switched>(a0),
        Observation::WarmUp(a0) => is::<WarmUp>(a0),
        Observation::Light {
            pattern,
            place,
            purpose,
            reading,
        } => is::<(Pattern, Place, Purpose, Reading)>((pattern, place, purpose, reading)),
        Observation::Rail { name, output } => is::<(String, Output)>((name, output)),
        Observation::Edge { rising, capture } => is::<(bool, Capture)>((rising, capture)),
        Observation::Steady { lit, capture } => is::<(bool, Capture)>((lit, capture)),
        Observation::Vcom { volts, fma_percent } => is::<(f64, f64)>((volts, fma_percent)),
        Observation::Draw { mode, name, output } => {
            is::<(String, String, Output)>((mode, name, output))
        }
        Observation::Backlight(a0) => is::<f64>(a0),
        Observation::Answer { id, meets } => is::<(String, bool)>((id, meets)),
        Observation::Inspection(a0) => is::<Inspection>(a0),
        Observation::Frames(a0) => is::<Manifest>(a0),
        Observation::Warning(a0) => is::<String>(a0),
        Observation::Deviation(a0) => is::<String>(a0),
        Observation::Stopped(a0) => is::<Stop>(a0),
        Observation::PoweredDown { unconfirmed } => is::<Vec<String>>(unconfirmed),
    }
}

implements!(Observation: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_figure(this: Figure) {
    match this {
        Figure::Marks
        | Figure::DotInversion
        | Figure::LineInversion
        | Figure::ColumnInversion
        | Figure::WhiteOnGray
        | Figure::BlackOnGray
        | Figure::WhiteOnBlack
        | Figure::Window => {}
    }
}

fn figure_name(this: Figure) {
    is::<&'static str>(Figure::name(this));
}

implements!(Figure: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_pattern(this: Pattern) {
    match this {
        Pattern::Flat(a0) => is::<Rgb>(a0),
        Pattern::Figure(a0) => is::<Figure>(a0),
    }
}

fn pattern_gray(level: u8) {
    is::<Pattern>(Pattern::gray(level));
}

fn pattern_names() {
    is::<Vec<&'static str>>(Pattern::names().collect());
}

fn pattern_patch(this: Pattern, panel: &Panel) {
    is::<Option<Patch>>(Pattern::patch(this, panel));
}

fn pattern_pixels(this: Pattern, panel: &Panel) {
    is::<Vec<Rgb>>(Pattern::pixels(this, panel));
}

implements!(Pattern: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Ord, PartialEq, PartialOrd, Send, Serialize, Sync, TryFrom<String>);

fn build_patch(colour: Rgb, background: Rgb, size: f64) {
    is(Patch {
        colour,
        background,
        size,
    });
}

fn patch_at(this: &Patch, place: Place) {
    is::<Rgb>(Patch::at(this, place));
}

implements!(Patch: Clone, Copy, Debug, PartialEq, Send, Sync);

fn build_place(x: f64, y: f64, tilt: [f64; 2]) {
    is(Place { x, y, tilt });
}

fn place_new(x: f64, y: f64) {
    is::<Place>(Place::new(x, y));
}

fn place_is_tilted(this: Place) {
    is::<bool>(Place::is_tilted(this));
}

fn place_is(this: Place, other: Place) {
    is::<bool>(Place::is(this, other));
}

implements!(Place: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn match_verdict(this: Verdict) {
    match this {
        Verdict::Pass | Verdict::Fail | Verdict::Incomplete | Verdict::Error | Verdict::Aborted => {
        }
    }
}

fn verdict_name(this: Verdict) {
    is::<&'static str>(Verdict::name(this));
}

implements!(Verdict: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_check_verdict(this: CheckVerdict) {
    match this {
        CheckVerdict::Pass | CheckVerdict::Fail | CheckVerdict::Info | CheckVerdict::Incomplete => {
        }
    }
}

fn check_verdict_name(this: CheckVerdict) {
    is::<&'static str>(CheckVerdict::name(this));
}

implements!(CheckVerdict: Clone, Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn match_run_kind(this: RunKind) {
    match this {
        RunKind::Production | RunKind::Manual | RunKind::Reference | RunKind::Imported => {}
    }
}

fn run_kind_name(this: RunKind) {
    is::<&'static str>(RunKind::name(this));
}

implements!(RunKind: Clone, Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, JsonSchema, Ord, PartialEq, PartialOrd, Send, Serialize, Sync);

fn build_run(
    serial: String,
    lot: Option<String>,
    operator: Option<String>,
    station: String,
    plan: Option<String>,
    kind: RunKind,
    simulated: bool,
    started: String,
    waived: IndexMap<Measurement, String>,
    waived_bounds: IndexMap<String, String>,
) {
    is(Run {
        serial,
        lot,
        operator,
        station,
        plan,
        kind,
        simulated,
        started,
        waived,
        waived_bounds,
    });
}

implements!(Run: Clone, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_check(
    id: String,
    value: Option<f64>,
    bound: Option<Bound>,
    unit: String,
    min: Option<f64>,
    max: Option<f64>,
    min_exclusive: bool,
    max_exclusive: bool,
    typical: Option<f64>,
    deviation: Option<f64>,
    verdict: CheckVerdict,
    marginal: bool,
    class: Option<Class>,
    section: String,
    detail: Option<String>,
    defects: Vec<usize>,
) {
    is(Check {
        id,
        value,
        bound,
        unit,
        min,
        max,
        min_exclusive,
        max_exclusive,
        typical,
        deviation,
        verdict,
        marginal,
        class,
        section,
        detail,
        defects,
    });
}

fn check_value_text(this: &Check) {
    is::<String>(Check::value_text(this));
}

fn check_limit_text(this: &Check) {
    is::<String>(Check::limit_text(this));
}

fn check_summary(this: &Check) {
    is::<String>(Check::summary(this));
}

implements!(Check: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_gap(id: String, reason: String) {
    is(Gap { id, reason });
}

implements!(Gap: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_record(
    verdict: Verdict,
    profile: String,
    run: Run,
    log: Option<String>,
    reason: Option<String>,
    marginal: bool,
    checks: Vec<Check>,
    defects: Vec<Defect>,
    not_covered: Vec<String>,
    gaps: Vec<Gap>,
    warm_up: Option<WarmUp>,
    power_sequence: Vec<Switched>,
    unconfirmed_off: Vec<String>,
    instruments: IndexMap<String, String>,
    warnings: Vec<String>,
    assumptions: Vec<String>,
) {
    is(Record {
        verdict,
        profile,
        run,
        log,
        reason,
        marginal,
        checks,
        defects,
        not_covered,
        gaps,
        warm_up,
        power_sequence,
        unconfirmed_off,
        instruments,
        warnings,
        assumptions,
    });
}

fn record_check(this: &Record, id: &str) {
    is::<Option<&Check>>(Record::check(this, id));
}

fn record_culprits(this: &Record) {
    is::<Vec<usize>>(Record::culprits(this));
}

fn record_failures(this: &Record) {
    is::<Vec<&Check>>(Record::failures(this).collect());
}

implements!(Record: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn constants() {
    is::<[(&str, &str); 5]>(BUILT_IN);
    is::<u32>(FORMAT);
    is::<&[Over]>(Over::ALL);
    is::<&[Convention]>(Convention::ALL);
    is::<&[Warming]>(Warming::ALL);
    is::<&[Technology]>(Technology::ALL);
    is::<&[Shape]>(Shape::ALL);
    is::<&str>(VIDEO);
    is::<&str>(INIT);
    is::<&[Outline]>(Outline::ALL);
    is::<&[Level]>(Level::ALL);
    is::<&[Severity]>(Severity::ALL);
    is::<&[Decision]>(Decision::ALL);
    is::<[f64; 10]>(AQLS);
    is::<&[Class]>(Class::ALL);
    is::<[Place; 4]>(BESIDE_BOX);
    is::<&[Direction]>(Direction::ALL);
    is::<&[Measurement]>(Measurement::ALL);
    is::<&[Kind]>(Kind::ALL);
    is::<&[Colour]>(Colour::ALL);
    is::<u32>(MARK_SIZE);
    is::<&[Figure]>(Figure::ALL);
    is::<Pattern>(Pattern::WHITE);
    is::<Pattern>(Pattern::BLACK);
    is::<Pattern>(Pattern::GRAY);
    is::<[Pattern; 3]>(Pattern::PRIMARIES);
    is::<Pattern>(Pattern::MARKS);
    is::<Place>(Place::CENTRE);
    is::<&[Verdict]>(Verdict::ALL);
    is::<&[CheckVerdict]>(CheckVerdict::ALL);
    is::<&[RunKind]>(RunKind::ALL);
}

#[allow(unused_imports)]
mod names {
    use nitpick_spec::Profile as _;
    use nitpick_spec::Rgb as _;
    use nitpick_spec::named_enum as _;
}
