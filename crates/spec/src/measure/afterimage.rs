//! What a white box leaves behind on grey.

use super::{BESIDE_BOX, Measure, Seen, Value};
use crate::{Pattern, Place, Purpose};

pub(super) struct Afterimage;

impl Measure for Afterimage {
    fn name(&self) -> &'static str {
        "afterimage"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let ratio = |purpose| {
            Ok(seen.exact_luminance(Pattern::GRAY, Place::CENTRE, purpose)?
                / seen.exact_luminance(Pattern::GRAY, BESIDE_BOX[0], purpose)?)
        };
        let left = ratio(Purpose::AfterBurn)
            .and_then(|after: f64| Ok(100.0 * (after / ratio(Purpose::BeforeBurn)? - 1.0).abs()));
        vec![Value::exact("afterimage", "%", left)]
    }
}
