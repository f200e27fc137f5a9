//! Embeds every file of `models`, so that a new model needs no line of Rust.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=models");
    let models = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("models");
    for kind in ["supplies", "meters", "boxes"] {
        let mut paths: Vec<PathBuf> = Vec::new();
        for entry in fs::read_dir(models.join(kind))? {
            paths.push(entry?.path());
        }
        paths.retain(|path| {
            path.extension()
                .is_some_and(|extension| extension == "toml")
        });
        paths.sort();
        let mut list = String::from("&[");
        for path in paths {
            let name = path.file_stem().unwrap_or_default();
            writeln!(list, "({name:?}, include_str!({path:?})),")?;
        }
        fs::write(
            Path::new(&env::var("OUT_DIR")?).join(format!("{kind}.rs")),
            list + "]",
        )?;
    }
    Ok(())
}
