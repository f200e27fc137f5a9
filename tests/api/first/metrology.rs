//! The public items of `nitpick-metrology`.

use nitpick_metrology::colour::{Spectrum, Temperature, Uv, Xy, Xyz};
use nitpick_metrology::correction::Matrix;
use nitpick_metrology::gamma::{Gamma, GammaError};
use nitpick_metrology::gamut::{Diagram, Gamut, NTSC, REFERENCES, SRGB};
use nitpick_metrology::process::{Alarm, Control};
use nitpick_metrology::waveform::{Edge, Flicker, Response, Trace, WaveformError};
use nitpick_metrology::{Bound, Estimate};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{Debug, Display};

use crate::is;

fn build_xyz(x: f64, y: f64, z: f64) {
    is(Xyz { x, y, z });
}

fn xyz_xy(this: Xyz) {
    is::<Option<Xy>>(Xyz::xy(this));
}

fn xyz_to_array(this: Xyz) {
    is::<[f64; 3]>(Xyz::to_array(this));
}

implements!(Xyz: Clone, Copy, Debug, Default, DeserializeOwned, From<[f64; 3]>, PartialEq, Send, Serialize, Sync);

fn build_xy(x: f64, y: f64) {
    is(Xy { x, y });
}

fn xy_new(x: f64, y: f64) {
    is::<Xy>(Xy::new(x, y));
}

fn xy_with_luminance(this: Xy, luminance: f64) {
    is::<Xyz>(Xy::with_luminance(this, luminance));
}

fn xy_uv(this: Xy) {
    is::<Uv>(Xy::uv(this));
}

fn xy_temperature(this: Xy) {
    is::<Option<Temperature>>(Xy::temperature(this));
}

implements!(Xy: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn build_uv(u: f64, v: f64) {
    is(Uv { u, v });
}

fn uv_distance(this: Uv, other: Uv) {
    is::<f64>(Uv::distance(this, other));
}

implements!(Uv: Clone, Copy, Debug, PartialEq, Send, Sync);

fn build_temperature(kelvin: f64, duv: f64) {
    is(Temperature { kelvin, duv });
}

implements!(Temperature: Clone, Copy, Debug, PartialEq, Send, Sync);

fn build_spectrum(start_nm: f64, step_nm: f64, radiance: Vec<f64>) {
    is(Spectrum {
        start_nm,
        step_nm,
        radiance,
    });
}

fn spectrum_xyz(this: &Spectrum) {
    is::<Xyz>(Spectrum::xyz(this));
}

implements!(Spectrum: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn call_spectral_locus() {
    is::<Vec<Xy>>(nitpick_metrology::colour::spectral_locus().collect());
}

fn call_fit(reference: [Xyz; 4], colorimeter: [Xyz; 4]) {
    is::<Option<Matrix>>(nitpick_metrology::correction::fit(reference, colorimeter));
}

fn call_apply(matrix: &Matrix, xyz: Xyz) {
    is::<Xyz>(nitpick_metrology::correction::apply(matrix, xyz));
}

fn build_gamma(exponent: f64, residual_percent: f64, scale: f64) {
    is(Gamma {
        exponent,
        residual_percent,
        scale,
    });
}

implements!(Gamma: Clone, Copy, Debug, PartialEq, Send, Sync);

fn match_gamma_error(this: GammaError) {
    match this {
        GammaError::Crushed(a0) => is::<u8>(a0),
        GammaError::TooFew => {}
    }
}

implements!(GammaError: Clone, Copy, Debug, Display, PartialEq, Send, Sync, std::error::Error);

fn call_fit_too(ramp: &[(u8, f64)], black: f64) {
    is::<Result<Gamma, GammaError>>(nitpick_metrology::gamma::fit(ramp, black));
}

fn build_gamut(a0: [Xy; 3]) {
    is(Gamut(a0));
}

fn gamut_area_percent(this: Gamut, reference: Gamut, diagram: Diagram) {
    is::<f64>(Gamut::area_percent(this, reference, diagram));
}

fn gamut_coverage_percent(this: Gamut, reference: Gamut, diagram: Diagram) {
    is::<f64>(Gamut::coverage_percent(this, reference, diagram));
}

implements!(Gamut: Clone, Copy, Debug, PartialEq, Send, Sync);

fn match_diagram(this: Diagram) {
    match this {
        Diagram::Xy | Diagram::Uv => {}
    }
}

implements!(Diagram: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);

fn call_capability(values: &[f64], min: Option<f64>, max: Option<f64>) {
    is::<(Option<f64>, Option<f64>)>(nitpick_metrology::process::capability(values, min, max));
}

fn build_control(centre: f64, low: f64, high: f64) {
    is(Control { centre, low, high });
}

fn control_of(values: &[f64]) {
    is::<Option<Control>>(Control::of(values));
}

fn control_alarms(this: Control, values: &[f64]) {
    is::<Vec<Alarm>>(Control::alarms(this, values).collect());
}

implements!(Control: Clone, Copy, Debug, PartialEq, Send, Serialize, Sync);

fn build_alarm(unit: usize, rule: &'static str) {
    is(Alarm { unit, rule });
}

implements!(Alarm: Clone, Copy, Debug, PartialEq, Send, Serialize, Sync);

fn call_mean(values: &[f64]) {
    is::<f64>(nitpick_metrology::stats::mean(values));
}

fn call_deviation(values: &[f64]) {
    is::<f64>(nitpick_metrology::stats::deviation(values));
}

fn call_quantile(values: &[f64], share: f64) {
    is::<f64>(nitpick_metrology::stats::quantile(values, share));
}

fn call_median(values: &[f64]) {
    is::<f64>(nitpick_metrology::stats::median(values));
}

fn call_range(values: &[f64]) {
    is::<(f64, f64)>(nitpick_metrology::stats::range(values));
}

fn call_line(points: &[(f64, f64)]) {
    is::<(f64, f64)>(nitpick_metrology::stats::line(points));
}

fn build_edge(rising: bool, start_ms: f64, duration_ms: Estimate, dark: f64, bright: f64) {
    is(Edge {
        rising,
        start_ms,
        duration_ms,
        dark,
        bright,
    });
}

implements!(Edge: Clone, Copy, Debug, PartialEq, Send, Sync);

fn build_flicker(
    jeita_db: Option<f64>,
    fma_percent: f64,
    frequency_hz: Option<f64>,
    has_offset: bool,
) {
    is(Flicker {
        jeita_db,
        fma_percent,
        frequency_hz,
        has_offset,
    });
}

fn flicker_vesa_db(this: &Flicker) {
    is::<Option<f64>>(Flicker::vesa_db(this));
}

implements!(Flicker: Clone, Copy, Debug, PartialEq, Send, Sync);

fn call_flicker(trace: &Trace) {
    is::<Result<Flicker, WaveformError>>(nitpick_metrology::waveform::flicker(trace));
}

fn build_response(edges: Vec<Edge>, ripple_hz: Option<f64>) {
    is(Response { edges, ripple_hz });
}

fn response_time_ms(this: &Response, rising: bool) {
    is::<Option<Estimate>>(Response::time_ms(this, rising));
}

implements!(Response: Clone, Debug, PartialEq, Send, Sync);

fn call_response(trace: &Trace) {
    is::<Result<Response, WaveformError>>(nitpick_metrology::waveform::response(trace));
}

fn build_trace(interval_s: f64, samples: Vec<f64>) {
    is(Trace {
        interval_s,
        samples,
    });
}

fn trace_decimated(this: &Trace, most: usize) {
    is::<Trace>(Trace::decimated(this, most));
}

implements!(Trace: Clone, Debug, PartialEq, Send, Sync);

fn match_waveform_error(this: WaveformError) {
    match this {
        WaveformError::Unusable | WaveformError::NoEdge | WaveformError::Dark => {}
    }
}

implements!(WaveformError: Clone, Debug, Display, Eq, PartialEq, Send, Sync, std::error::Error);

fn match_bound(this: Bound) {
    match this {
        Bound::AtLeast | Bound::AtMost => {}
    }
}

implements!(Bound: Clone, Copy, Debug, DeserializeOwned, Eq, PartialEq, Send, Serialize, Sync);

fn build_estimate(value: f64, bound: Option<Bound>) {
    is(Estimate { value, bound });
}

fn estimate_exact(value: f64) {
    is::<Estimate>(Estimate::exact(value));
}

fn estimate_at_least(value: f64) {
    is::<Estimate>(Estimate::at_least(value));
}

fn estimate_at_most(value: f64) {
    is::<Estimate>(Estimate::at_most(value));
}

fn estimate_scaled(this: Estimate, factor: f64) {
    is::<Estimate>(Estimate::scaled(this, factor));
}

fn estimate_plus(this: Estimate, other: Estimate) {
    is::<Option<Estimate>>(Estimate::plus(this, other));
}

fn estimate_over(this: Estimate, divisor: Estimate) {
    is::<Option<Estimate>>(Estimate::over(this, divisor));
}

fn estimate_mean(values: &[Estimate]) {
    is::<Option<Estimate>>(Estimate::mean(values));
}

fn estimate_min_over_max(values: &[Estimate]) {
    is::<Option<Estimate>>(Estimate::min_over_max(values));
}

implements!(Estimate: Clone, Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

fn constants() {
    is::<Gamut>(NTSC);
    is::<Gamut>(SRGB);
    is::<[(&str, Gamut); 5]>(REFERENCES);
}

#[allow(unused_imports)]
mod names {
    use nitpick_metrology::correction::Matrix as _;
}
