mod camera;
mod visibility;

use crate::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Take the camera's dark and flat frames, with the module unpowered
    Camera(camera::Args),
    /// Fit the visibility model's factor to limit samples
    Visibility(visibility::Args),
}

pub fn run(command: &Command, json: bool) -> Outcome {
    match command {
        Command::Camera(args) => camera::run(args),
        Command::Visibility(args) => visibility::run(args, json),
    }
}
