//! The committed results are what the studies give, and the docs quote them.

use std::collections::HashSet;
use std::fs;

use serde_json::Value;

use crate::harness::*;

#[test]
fn a_committed_study_gives_its_stored_numbers() {
    let scratch = Scratch::new();
    scratch.copy("experiments/regularity.toml");
    scratch.ok("run regularity.toml --out r");
    scratch.copy("results/regularity/summary.parquet");
    scratch.copy("results/regularity/manifest.json");
    let (found, stored) = (scratch.rows("show r"), scratch.rows("show ."));
    assert_eq!(found.len(), stored.len());
    for (found, stored) in found.iter().zip(&stored) {
        for (column, value) in stored.0.as_object().unwrap() {
            // Estimates agree to rounding across kinds of CPU.
            match value.as_f64() {
                Some(value) => assert!(
                    (found.number(column) - value).abs() <= 1e-8 * value.abs().max(1e-3),
                    "{column}"
                ),
                None => assert_eq!(&found.0[column], value),
            }
        }
    }
}

#[test]
fn every_result_is_of_its_study_file_as_it_stands() {
    let studies =
        fs::read_dir(repository().join("experiments")).unwrap().map(|entry| entry.unwrap().path());
    for study in studies.filter(|path| {
        path.extension().is_some_and(|end| end == "toml") && !path.ends_with("quickstart.toml")
    }) {
        let manifest =
            repository().join("results").join(study.file_stem().unwrap()).join("manifest.json");
        let manifest: Value = serde_json::from_slice(&fs::read(manifest).unwrap()).unwrap();
        assert_eq!(manifest["study"], fs::read_to_string(&study).unwrap());
        assert_eq!(manifest["simulator"], study_runner::bandit_sim::SIMULATOR);
    }
}

/// The numbers that have a decimal point, without their signs.
fn decimals(text: &str) -> HashSet<String> {
    let words =
        text.split(|c: char| !c.is_ascii_digit() && c != '.').map(|word| word.trim_matches('.'));
    words.filter(|word| word.contains('.')).map(Into::into).collect()
}

#[test]
fn each_figure_quoted_is_in_a_table_that_its_section_links() {
    for page in ["docs/findings.md", "README.md"] {
        let text = fs::read_to_string(repository().join(page)).unwrap();
        for section in text.split("\n## ") {
            let links = section.split("results/").skip(1).filter_map(|rest| rest.split(')').next());
            let tables = links
                .filter(|link| link.ends_with(".md"))
                .map(|link| repository().join("results").join(link));
            // The level, and the versions of Rust and of a licence.
            let mut known = decimals("0.95 1.95 2.0");
            tables.for_each(|table| known.extend(decimals(&fs::read_to_string(table).unwrap())));
            assert_eq!(
                &decimals(section) - &known,
                HashSet::new(),
                "{page}: {}",
                section.lines().next().unwrap()
            );
        }
    }
}
