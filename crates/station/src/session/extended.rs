//! The slower measurements of a full inspection, each of which steers the bench by what it reads.

use nitpick_instruments::{Answer, Prompt, Request, Task};
use nitpick_spec::{
    BESIDE_BOX, Capture, Direction, Figure, Observation, Pattern, Place, Purpose, Stop,
    least_flicker, steady_flicker,
};

use super::{Done, Session, sleep_s};

/// Long enough to part lines 1 Hz apart.
const FLICKER_S: f64 = 1.0;
/// The search for a viewing angle ends when it is bracketed this closely; the rest is interpolated.
const BRACKET_DEG: f64 = 3.0;

impl Session<'_> {
    async fn steady(&self, pattern: Pattern, span_s: f64) -> Result<(Capture, Option<u64>), Stop> {
        self.look(pattern, Place::CENTRE).await?;
        let share = if pattern.patch(&self.bench.profile.panel).is_some() {
            0.4
        } else {
            0.2
        };
        let mut volts = share * self.scope()?.white_v;
        for _ in 0..3 {
            match self.capture(span_s, volts, None).await? {
                (capture, _) if capture.is_clipped() => volts *= 2.5,
                taken => return Ok(taken),
            }
        }
        self.capture(span_s, volts, None).await
    }

    /// Shows a pattern and, where there is a meter, sees that it has arrived: a capture cannot tell.
    async fn confirm(&self, pattern: Pattern) -> Done {
        match self
            .bench
            .station
            .meter_for(&self.bench.profile, Place::CENTRE)
        {
            Some(_) => self
                .read(pattern, Place::CENTRE, Purpose::Watched)
                .await
                .map(drop),
            None => Ok(()),
        }
    }

    fn has_flicker_meter(&self) -> bool {
        self.bench
            .station
            .meter_for(&self.bench.profile, Place::CENTRE)
            .is_some_and(|(_, meter)| meter.driver.measures_flicker())
    }

    pub(super) async fn flicker(&self) -> Done {
        let pattern = self.bench.profile.method.flicker_pattern;
        for (lit, pattern, span_s) in [(false, Pattern::BLACK, 0.05), (true, pattern, FLICKER_S)] {
            self.confirm(pattern).await?;
            if self.scope().is_ok() {
                let (capture, call) = self.steady(pattern, span_s).await?;
                self.journal
                    .observe_from(Observation::Steady { lit, capture }, call);
            }
        }
        if self.has_flicker_meter() {
            let (reading, call) = self
                .ask_meter(Place::CENTRE, Request::MeasureFlicker)
                .await?;
            self.journal.observe_from(
                Observation::Light {
                    pattern,
                    place: Place::CENTRE,
                    purpose: Purpose::Flicker,
                    reading,
                },
                call,
            );
        }
        Ok(())
    }

    /// Flicker against VCOM is a V, so three readings find its point and a fourth confirms it.
    pub(super) async fn tune_vcom(&self) -> Done {
        let (profile, pattern) = (
            &self.bench.profile,
            self.bench.profile.method.flicker_pattern,
        );
        let Some((name, rail)) = profile
            .method
            .vcom_rail
            .as_ref()
            .and_then(|name| profile.rails.get_key_value(name))
        else {
            return Ok(());
        };
        let mut dark = None;
        if !self.has_flicker_meter() {
            self.confirm(Pattern::BLACK).await?;
            dark = Some(self.steady(Pattern::BLACK, 0.05).await?.0);
        }
        self.confirm(pattern).await?;
        let trial = async |volts: f64| {
            self.set_rail(name, volts).await?;
            sleep_s(self.settle_s()).await;
            let fma = match &dark {
                Some(dark) => steady_flicker(&self.steady(pattern, FLICKER_S / 2.0).await?.0, dark)
                    .ok()
                    .map(|found| found.fma_percent),
                None => {
                    self.ask_meter(Place::CENTRE, Request::MeasureFlicker)
                        .await?
                        .0
                        .fma_percent
                }
            };
            // A module too dark to show flicker leaves the check incomplete, and fails its other checks.
            fma.into_iter().for_each(|fma_percent| {
                self.journal
                    .observe(Observation::Vcom { volts, fma_percent })
            });
            Ok::<_, Stop>((volts, fma.unwrap_or(f64::NAN)))
        };
        let (low, high) = (
            rail.min_v.unwrap_or(rail.volts),
            rail.max_v.unwrap_or(rail.volts),
        );
        let step = |volts: f64| ((volts * 100.0).round() / 100.0).clamp(low, high);
        let best = least_flicker([
            trial(low).await?,
            trial(step(low.midpoint(high))).await?,
            trial(high).await?,
        ]);
        trial(if best.is_finite() {
            step(best)
        } else {
            rail.volts
        })
        .await
        .map(drop)
    }

    pub(super) async fn afterimage(&self) -> Done {
        let [hold_s, rest_s] = self.bench.profile.method.afterimage_s;
        for place in [BESIDE_BOX[0], Place::CENTRE] {
            self.read(Pattern::GRAY, place, Purpose::BeforeBurn).await?;
        }
        self.confirm(Pattern::Figure(Figure::WhiteOnBlack)).await?;
        sleep_s(hold_s).await;
        self.show(Pattern::GRAY).await?;
        sleep_s(rest_s).await;
        for place in [Place::CENTRE, BESIDE_BOX[0]] {
            self.read(Pattern::GRAY, place, Purpose::AfterBurn).await?;
        }
        Ok(())
    }

    pub(super) async fn viewing_angle(&self, direction: Direction) -> Done {
        let reach = self
            .bench
            .station
            .turntable
            .as_ref()
            .map(|table| table.reach_deg)
            .ok_or(Stop::Error("the station has no [turntable]".to_owned()))?;
        let holds = async |degrees: f64| {
            let mut patterns = [Pattern::WHITE, Pattern::BLACK];
            patterns.sort_by_key(|&pattern| self.looking_at().0 != Some(pattern));
            for pattern in patterns {
                self.read(pattern, direction.place(degrees), Purpose::Judged)
                    .await?;
            }
            let curve = direction.contrasts(&self.journal.observations());
            Ok::<_, Stop>(curve.iter().any(|point| {
                point.0 == degrees && point.1.value >= self.bench.profile.method.viewing_contrast
            }))
        };
        let (mut kept, mut lost) = (if holds(reach).await? { reach } else { 0.0 }, reach);
        while lost - kept > BRACKET_DEG {
            // Whole degrees, which an operator can set; and nearer the far end, where modules' limits lie.
            let degrees = (kept + 0.7 * (lost - kept)).floor();
            *(if holds(degrees).await? {
                &mut kept
            } else {
                &mut lost
            }) = degrees;
        }
        if direction == Direction::Down {
            self.aim(Place::CENTRE).await
        } else {
            Ok(())
        }
    }

    pub(super) async fn power_in(&self, name: &str) -> Done {
        let Some(mode) = self.bench.profile.modes.get(name) else {
            return Ok(());
        };
        let command = async |event: &str| {
            if mode.commanded {
                self.bench
                    .device("board")?
                    .tell(&self.journal, Request::Raw(event.to_owned()))
                    .await
            } else {
                Ok(())
            }
        };
        self.show(mode.pattern).await?;
        self.confirm(mode.pattern).await?;
        command(name).await?;
        sleep_s(self.settle_s()).await;
        self.log_rails(|rail, output| Observation::Draw {
            mode: name.to_owned(),
            name: rail,
            output,
        })
        .await?;
        command("normal").await
    }

    /// Without an answer the check stays incomplete, and the run goes on.
    pub(super) async fn question(&self, id: &str) -> Done {
        let (text, task) = match self.bench.profile.checklist.get(id) {
            Some(item) => (format!("{} ({})", item.text, item.class), Task::Judge),
            None => (
                "Enter the bare backlight's luminance, in cd/m².".to_owned(),
                Task::Number,
            ),
        };
        match self
            .context
            .operator
            .ask(&Prompt {
                id: id.to_owned(),
                text,
                task,
            })
            .await
            .filter(|&answer| task.takes(answer))
        {
            Some(Answer::Number(luminance)) => {
                self.journal.observe(Observation::Backlight(luminance))
            }
            Some(answer) => self.journal.observe(Observation::Answer {
                id: id.to_owned(),
                meets: answer == Answer::Yes,
            }),
            None => {}
        }
        Ok(())
    }
}
