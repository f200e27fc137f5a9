//! The `[modbus]` table of a supply's model file.

use nitpick_metrology::Accuracy;
use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::Deserialize;

/// Some firmware fails in silence on a longer read.
const LONGEST_READ: u16 = 20;

/// Addresses of holding registers, counted from 0 as on the wire.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegisterMap {
    /// What the record calls it, before its model id.
    pub maker: String,
    /// The model id, followed by the firmware version.
    pub id: u16,
    /// Two words of serial number stand between those.
    #[serde(default)]
    pub has_serial: bool,
    /// The voltage setpoint, followed by the current limit.
    pub setpoints: u16,
    /// The measured voltage, followed by the measured current.
    pub measured: u16,
    /// Not 0 after a trip. It lies between `measured` and `output`, so that one read gives all three.
    pub protection: u16,
    /// The output's switch.
    pub output: u16,
    /// The switch is written with function 6, and not 16.
    #[serde(default)]
    pub switches_singly: bool,
    /// The over-voltage threshold, followed by the over-current one.
    pub trips: u16,
    /// Not 0 where the output comes on with the supply itself. It is cleared.
    pub on_at_power_up: Option<u16>,
    /// The over-power threshold, which is raised where a good module could trip it.
    pub over_power: Option<OverPower>,
    /// Whatever else its last user may have left on that can change or switch an output.
    #[serde(default)]
    pub leftovers: Vec<LeftRegister>,
    /// The members of the family. Any other id is refused, since its scale is unknown.
    pub variants: Vec<Variant>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LeftRegister {
    /// What the record calls it.
    pub name: String,
    /// Not 0 while it is on. It is then cleared.
    pub register: u16,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OverPower {
    /// Its address.
    pub register: u16,
    /// Counts to a watt.
    pub per_watt: f64,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Variant {
    /// The lowest and the highest of its model ids.
    pub ids: [u16; 2],
    /// Counts to a volt.
    pub per_volt: f64,
    /// Counts to an amp.
    pub per_amp: f64,
    /// A second current range.
    pub high_range: Option<HighRange>,
    /// In place of the model's.
    pub settle_ms: Option<f64>,
    /// In place of the model's.
    pub ammeter: Option<Accuracy>,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct HighRange {
    /// Not 0 while that range is chosen.
    pub register: u16,
    /// Counts to an amp in it.
    pub per_amp: f64,
}

impl RegisterMap {
    pub fn validate(&self) -> Result<(), Mistake> {
        let span = self.output.saturating_sub(self.measured);
        let is_one_block = (2..LONGEST_READ).contains(&span)
            && (self.measured + 2..self.output).contains(&self.protection);
        require(
            is_one_block,
            "modbus.output",
            "one read cannot give the measurements, the trip and the switch",
            "give `measured`, `protection` and `output` in that order, within 20 registers",
        )?;
        require(
            !self.variants.is_empty(),
            "modbus.variants",
            "no model id is listed",
            "add [[modbus.variants]]",
        )?;
        for (index, variant) in self.variants.iter().enumerate() {
            let key = format!("modbus.variants.{index}");
            within(&format!("{key}.per_volt"), variant.per_volt, 1.0, 1e6)?;
            within(&format!("{key}.per_amp"), variant.per_amp, 1.0, 1e6)?;
            within(
                &format!("{key}.settle_ms"),
                variant.settle_ms.unwrap_or(0.0),
                0.0,
                10_000.0,
            )?;
            if let Some(range) = variant.high_range {
                within(
                    &format!("{key}.high_range.per_amp"),
                    range.per_amp,
                    1.0,
                    1e6,
                )?;
            }
        }
        if let Some(over_power) = self.over_power {
            within("modbus.over_power.per_watt", over_power.per_watt, 0.1, 1e6)?;
        }
        Ok(())
    }
}
