//! The manual's examples run, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::*;

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([repository().join("README.md")])
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

fn blocks<'a>(text: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn study_files_in_the_docs_run() {
    let pages = pages();
    let studies: Vec<&str> = pages.iter().flat_map(|(_, text)| blocks(text, "toml")).collect();
    assert!(studies.len() >= 2);
    studies
        .into_iter()
        .for_each(|study| drop(Scratch::with(study).ok("run s.toml --replications 16")));
}

#[test]
#[cfg(unix)]
fn commands_in_the_docs_run() {
    let mut count = 0;
    for (page, text) in pages() {
        let scratch = Scratch::new();
        scratch.write("study.toml", scratch.ok("new"));
        std::os::unix::fs::symlink(repository().join("reference"), scratch.path("reference"))
            .unwrap();
        let program = Path::new(env!("CARGO_BIN_EXE_dirstab")).parent().unwrap();
        let path = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
        for block in blocks(&text, "sh") {
            // Submitting has a test of its own, on a cluster.
            for line in block
                .replace("\\\n", " ")
                .replace(" --submit", "")
                .lines()
                .filter(|line| line.starts_with("dirstab"))
            {
                let output = Command::new("sh")
                    .args(["-c", line])
                    .env("PATH", &path)
                    .current_dir(scratch.path(""))
                    .output()
                    .unwrap();
                assert!(
                    output.status.success(),
                    "{}: {line}: {}",
                    page.display(),
                    String::from_utf8_lossy(&output.stderr)
                );
                count += 1;
            }
        }
    }
    assert!(count > 10);
}

#[test]
fn links_lead_to_files() {
    for (page, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.contains("://")) {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_manual_page_and_completions_know_every_command() {
    let scratch = Scratch::new();
    assert_mentions(
        &scratch.ok("manual"),
        &[".TH dirstab", "DIRSTAB ANALYZE", "\\-\\-study\\-out"],
    );
    for shell in ["bash", "zsh", "fish"] {
        assert_mentions(&scratch.ok(&format!("completions {shell}")), &["summarize", "across"]);
    }
}
