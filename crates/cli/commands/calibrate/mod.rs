mod camera;
mod colorimeter;
mod inspection;
mod photometry;
mod repeatability;
mod visibility;

pub use photometry::golden_warning;

use crate::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Take the camera's dark and flat frames, and check its focus, exposure, fill, tilt and moiré
    Camera(camera::Args),
    /// Have a good module show defects of known place and size, and score the camera on them
    Inspection(inspection::Args),
    /// Read a golden unit by meter and by camera, so that the camera can read the points
    Photometry(photometry::Args),
    /// Fit the visibility model's factor to limit samples
    Visibility(visibility::Args),
    /// Fit the four-colour matrix that matches a filter colorimeter to a CS-2000
    Colorimeter(colorimeter::Args),
    /// Test one unit many times, and give each check's spread as a share of its tolerance
    Repeatability(repeatability::Args),
}

pub fn run(command: &Command, json: bool) -> Outcome {
    match command {
        Command::Camera(args) => camera::run(args, json),
        Command::Inspection(args) => inspection::run(args, json),
        Command::Photometry(args) => photometry::run(args, json),
        Command::Colorimeter(args) => colorimeter::run(args, json),
        Command::Repeatability(args) => repeatability::run(args, json),
        Command::Visibility(args) => visibility::run(args, json),
    }
}
