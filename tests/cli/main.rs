//! The binary, used as a user would.

mod accounted_profiles;
mod accounted_sheets;
mod admission;
#[cfg(unix)]
mod boxes;
mod camera;
mod clauses;
mod commands;
mod editions;
mod fast;
mod files;
#[cfg(unix)]
mod fronts;
mod full;
mod grades;
mod languages;
#[cfg(unix)]
mod left_on;
#[cfg(unix)]
mod live;
mod lots;
#[cfg(unix)]
mod manual;
mod models;
#[cfg(unix)]
mod own_steps;
#[cfg(unix)]
mod peers;
#[cfg(unix)]
mod plc;
#[cfg(unix)]
mod power;
mod profiles;
#[cfg(unix)]
mod programs;
mod proof;
mod pruning;
mod records;
mod reference;
mod released;
mod replay;
mod reviews;
mod run;
#[cfg(unix)]
mod served;
mod sheets;
#[cfg(unix)]
mod signals;
mod slots;
mod station_file;
mod support;
mod traces;
mod transcript;
mod truthful;
mod verdicts;
mod whole;
