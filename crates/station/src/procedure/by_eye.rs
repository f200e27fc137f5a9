//! Where there is no camera, the operator looks for defects, and the same rules judge them.

use async_trait::async_trait;
use nitpick_instruments::{Entry, Question, Topic};
use nitpick_spec::{Evidence, Inspection, Kind, Observation, Pattern};

use super::Procedure;
use crate::Job;
use crate::task::Done;
use crate::unit::Unit;

/// A plan puts this in place of the camera's steps.
pub(crate) const BY_EYE: &str = "defects by eye";
const HOW: &str = "Type each as its kind, X and Y in mm from the top left, and a spot's or a fibre's length and width: \
    `dark-spot 31 12 0.4 0.3`, `bright-dot 80 40`, `line 54 0`, `mura 20 20`.";

pub(super) struct ByEye;

#[async_trait(?Send)]
impl Procedure for ByEye {
    fn measurement(&self) -> &'static str {
        BY_EYE
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let [red, green, blue] = Pattern::PRIMARIES;
        let patterns = [
            Pattern::WHITE,
            Pattern::BLACK,
            red,
            green,
            blue,
            Pattern::GRAY,
        ];
        // A person who changes the patterns needs no prompt for each.
        let is_shown = !unit.rack().is_shown_by_hand();
        let filters = unit
            .profile()
            .defects
            .values()
            .filter(|rule| rule.of.contains(&Kind::Mura));
        let through = match filters
            .filter_map(|rule| rule.visible_through_percent)
            .find(|&percent| percent < 100.0)
        {
            Some(percent) => {
                format!(" Mura counts where it shows through an ND {percent} % filter.")
            }
            None => String::new(),
        };
        let mut defects = Vec::new();
        for looked_at in patterns.chunks(if is_shown { 1 } else { patterns.len() }) {
            let names = Vec::from_iter(looked_at.iter().map(Pattern::to_string)).join(", ");
            let mut text = format!("Look for defects on {names}.{through} {HOW}");
            loop {
                if is_shown {
                    unit.show(looked_at[0]).await?;
                }
                let mut question = Question::new(Topic::Defects, text);
                question.panel = Some(unit.profile().panel.clone());
                question.can_take_back = !defects.is_empty();
                match unit.put(question).await? {
                    Entry::Defect(defect) => {
                        text = format!(
                            "Noted: {} {}. Is there another?",
                            defect.kind,
                            defect.describe()
                        );
                        defects.push(defect);
                    }
                    Entry::TakeBack => {
                        defects.pop();
                        text = "That one is taken back. Is there another?".to_owned();
                    }
                    _ => break,
                }
            }
        }
        if !is_shown {
            unit.forget_pattern();
        }
        unit.attest(Evidence::ByHand("defects".to_owned()));
        unit.observe(Observation::Inspection(Inspection {
            defects,
            covered: Kind::ALL.to_vec(),
            notes: Vec::new(),
        }));
        Ok(())
    }
}
