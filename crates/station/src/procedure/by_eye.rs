//! Where there is no camera, the operator looks for defects, and the same rules judge them.

use async_trait::async_trait;
use futures_util::FutureExt;
use nitpick_instruments::{Entry, Question, Topic};
use nitpick_spec::{Defect, Evidence, Inspection, Kind, Observation, Pattern};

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
        let at_once = if unit.rack().is_shown_by_hand() {
            patterns.len()
        } else {
            1
        };
        let mut defects = Vec::new();
        let (earlier, last) = patterns.split_at(patterns.len() - at_once);
        for looked_at in earlier.chunks(at_once) {
            look(unit, looked_at, &mut defects).await?;
        }
        finish(unit, last.to_vec(), defects).await?;
        unit.attest(Evidence::ByHand("defects".to_owned()));
        Ok(())
    }
}

/// Takes the defects on these patterns, until the operator says that there is no other.
async fn look(unit: &Unit<'_>, patterns: &[Pattern], defects: &mut Vec<Defect>) -> Done {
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
    let names = Vec::from_iter(patterns.iter().map(Pattern::to_string)).join(", ");
    let mut text = format!("Look for defects on {names}.{through} {HOW}");
    loop {
        if !unit.rack().is_shown_by_hand() {
            unit.show(patterns[0]).await?;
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
            _ => return Ok(()),
        }
    }
}

/// The last look, which puts the list on record. Taking its answer back opens the list again.
async fn finish(unit: &Unit<'_>, patterns: Vec<Pattern>, mut defects: Vec<Defect>) -> Done {
    look(unit, &patterns, &mut defects).await?;
    if unit.rack().is_shown_by_hand() {
        unit.forget_pattern();
    }
    unit.observe(Observation::Inspection(Inspection {
        defects: defects.clone(),
        covered: Kind::ALL.to_vec(),
        notes: Vec::new(),
    }));
    unit.offer_back("the answer for defects".to_owned(), true, move |unit| {
        finish(unit, patterns, defects).boxed_local()
    });
    Ok(())
}
