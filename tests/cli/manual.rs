//! The manual, as a reader follows it.

use std::path::Path;
use std::process::{Command, Stdio};

#[test]
fn the_tutorial_s_commands_run_in_order_in_an_empty_folder() {
    let page = include_str!("../../docs/tutorial.md");
    let script: String = page
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap())
        .collect();
    let (folder, state) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let programs = Path::new(env!("CARGO_BIN_EXE_nitpick")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-ec", &script])
        .current_dir(&folder)
        .env(
            "PATH",
            format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()),
        )
        .env("NITPICK_STATE", state.path())
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success(),
        "{said}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    for verdict in ["PASS  SIM-1", "PASS  A0001"] {
        assert!(said.contains(verdict), "{said}");
    }
    let written = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(written("report.html").contains("A0001"));
    assert_eq!(written("replay.xml").matches("<testcase").count(), 2);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = ["docs", "docs/reference"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap())
        .map(|entry| entry.unwrap().path());
    for page in pages
        .chain([root.join("README.md")])
        .filter(|path| path.extension().is_some_and(|own| own == "md"))
    {
        for link in std::fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let link = link.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{}: {link}", page.display());
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace(' ', "-")
                        .replace(
                            |letter: char| !letter.is_alphanumeric() && !"-_".contains(letter),
                            "",
                        )
                        == anchor
            };
            assert!(
                anchor.is_empty() || std::fs::read_to_string(&target).unwrap().lines().any(is_it),
                "{}: {link}",
                page.display()
            );
        }
    }
}
