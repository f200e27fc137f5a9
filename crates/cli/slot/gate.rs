//! The question to the MES before power: may this serial be tested here?

use nitpick_records::factory::Mes;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_spec::{RunKind, Stop};
use nitpick_station::Session;
use nitpick_station::config::{Factory, OnSilence};
use serde_json::json;

pub struct Gate {
    mes: Mes,
    on_silence: OnSilence,
}

impl Gate {
    /// `None` where the station asks nobody.
    pub fn of(factory: &Factory) -> Result<Option<Self>, Problem> {
        let Some((keys, on_silence)) = factory
            .mes
            .as_ref()
            .and_then(|keys| Some((keys, keys.on_silence?)))
        else {
            return Ok(None);
        };
        Ok(Some(Self {
            mes: Mes::new(keys)?,
            on_silence,
        }))
    }

    /// Only production units are the MES's concern.
    pub async fn admit(&self, session: &Session<'_>, slot: usize) -> Result<(), Stop> {
        let record = session.assessment().record;
        let run = &record.run;
        if run.kind != RunKind::Production {
            return Ok(());
        }
        let question = json!({"serial": run.serial, "profile": record.profile, "station": run.station, "slot": slot, "lot": run.lot, "operator": run.operator});
        let (mes, id) = (self.mes.clone(), session.id().to_owned());
        let asking = tokio::task::spawn_blocking(move || mes.ask(&id, &question));
        match session
            .guarded(async { asking.await.map_err(|error| Stop::Error(error.to_string())) })
            .await?
        {
            Ok(answer) if answer.allow => Ok(()),
            Ok(answer) => {
                let why = answer.reason.as_deref().unwrap_or("it gave no reason");
                Err(Stop::Incomplete(format!(
                    "the MES does not admit this serial here: {:.200}",
                    printable(why)
                )))
            }
            Err(error) if self.on_silence == OnSilence::Test => {
                session.warn(format!("tested without the MES's leave: {error:#}"));
                Ok(())
            }
            Err(error) => Err(Stop::Error(format!(
                "not tested without the MES's leave: {error:#}"
            ))),
        }
    }
}
