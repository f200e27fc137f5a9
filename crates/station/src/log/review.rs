//! Files a review: a copy of a run's log, with a person's ruling on findings and the result that follows from it.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use nitpick_spec::document::Problem;
use nitpick_spec::internal::{Review, Ruling, choices};
use nitpick_spec::text::suggest;
use nitpick_spec::{Assessment, Evidence, Observation, Verdict, assess};
use serde::Deserialize;

use super::{FILE_NAME, FORMAT, Header, Journal, Log, clock, create, packed, run_id, tidy};

/// What a person says of some of a run's findings.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overruling {
    /// Their numbers in the record, from 1.
    pub defects: Vec<usize>,
    /// What they really are.
    #[serde(rename = "as")]
    pub now: String,
    /// The person's name.
    pub by: String,
    /// Their reason.
    pub why: String,
}

/// `name` is what errors call the log.
fn rule(name: &str, log: &Log, asked: &Overruling, at: String) -> Result<Review, Problem> {
    let refuse = |cause: String, cure: &str| Err(Problem::new(name, cause, cure));
    let earlier = log.assessment();
    if log.result.is_none() || matches!(earlier.record.verdict, Verdict::Error | Verdict::Aborted) {
        return refuse("this run did not finish".to_owned(), "test the unit again");
    }
    let found = log.observations.iter().rev().find_map(|seen| match seen {
        Observation::Inspection(found) => Some(&found.defects),
        _ => None,
    });
    let Some(found) = found.filter(|_| !earlier.by_hand.iter().any(|role| role == "defects"))
    else {
        return refuse(
            "this run has no findings of a camera".to_owned(),
            "a reading cannot be overruled; test the unit again",
        );
    };
    let (Some(by), Some(why)) = (
        tidy("name", Some(asked.by.clone()))?,
        tidy("reason", Some(asked.why.clone()))?,
    ) else {
        return refuse("a review needs a name and a reason".to_owned(), "give both");
    };
    if asked.defects.is_empty() {
        return refuse(
            "no defect is named".to_owned(),
            "give its number, as the report shows it",
        );
    }
    let (of, mut overruled) = earlier
        .review
        .map_or((log.header.id.clone(), Vec::new()), |review| {
            (review.of, review.overruled)
        });
    let now = asked.now.trim().to_lowercase();
    for &defect in &asked.defects {
        let Some(was) = found.get(defect.wrapping_sub(1)).map(|found| found.kind) else {
            return refuse(
                format!("there is no defect #{defect}; the run has {}", found.len()),
                "give its number, as the report shows it",
            );
        };
        let choices = choices(was);
        if choices.is_empty() {
            return refuse(
                format!("#{defect} is {was}, which cannot be overruled"),
                "name another defect, or test the unit again",
            );
        } else if !choices.contains(&now.as_str()) {
            return refuse(
                format!("#{defect} is a {was}, which cannot be overruled as `{now}`"),
                &suggest(&now, choices),
            );
        }
        overruled.retain(|ruling| ruling.defect != defect);
        overruled.push(Ruling {
            defect,
            was,
            now: now.clone(),
            by: by.clone(),
            why: why.clone(),
        });
    }
    Ok(Review {
        of,
        by,
        at,
        overruled,
    })
}

/// The report of the review needs them, wherever the first run's folder goes.
fn copy_pictures(from: &Path, to: &Path) -> io::Result<()> {
    for entry in std::fs::read_dir(from.join("."))? {
        let name = entry?.file_name();
        if name
            .to_str()
            .is_some_and(|name| name.starts_with("defect-") && name.ends_with(".png"))
        {
            std::fs::copy(from.join(&name), to.join(&name))?;
        }
    }
    Ok(())
}

/// Files the review of the log at `path` under `out`, and gives its id and its result. The first log is not changed.
pub fn file_review(
    path: &Path,
    out: &Path,
    asked: &Overruling,
) -> Result<(String, Assessment), Problem> {
    let (name, bytes) = (path.display().to_string(), packed::read(path)?);
    let (log, now) = (Log::parse(&name, &bytes, false)?, clock::now()?);
    let review = rule(&name, &log, asked, clock::text(now))?;
    let unwritable = |error: io::Error| {
        Problem::new(
            out.display(),
            format!("no log can be written here: {error}"),
            "free some space, or give another --out",
        )
    };
    let folder = create(out, &log.header.run).map_err(unwritable)?;
    let (draft, filed): (PathBuf, PathBuf) = (folder.join("run.part"), folder.join(FILE_NAME));
    let header = Header {
        format: FORMAT,
        id: run_id(&log.header.run.station, now, &filed),
        ..log.header.clone()
    };
    // It takes its place right after the test that it is of, so that it clears no later failure.
    let mut addenda = log.addenda.clone();
    let tested = log.made().split(' ').next().unwrap_or_default();
    addenda.made = Some(format!("{tested} {}", clock::advance(out, now)));
    let evidence = [&log.evidence[..], &[Evidence::Reviewed(review.clone())]].concat();
    let mut assessment = assess(&log.datasheet(), &header.run, &log.observations, &evidence);
    let write = || {
        copy_pictures(&path.with_file_name(""), &folder)?;
        let journal =
            Journal::begin(&draft, &header, &addenda, Rc::new(|_| {}))?.going_on_from(log.seconds);
        let lines = bytes
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii_end);
        let lines = Vec::from_iter(lines.filter(|line| !line.is_empty()));
        for line in &lines[1..lines.len() - 1] {
            journal.copy(line)?;
        }
        journal.attest(Evidence::Reviewed(review));
        journal.close(&assessment).map_err(io::Error::other)?;
        drop(journal);
        std::fs::rename(&draft, &filed)
    };
    write().map_err(|error| {
        let _ = std::fs::remove_dir_all(&folder);
        unwritable(error)
    })?;
    assessment.record.log = Some(filed.display().to_string());
    Ok((header.id, assessment))
}
