//! What `run`, `check`, `new` and `show` print and write.

use std::process::Stdio;

use crate::harness::*;

const GRID: &str = r#"
horizon = [4, 256]
replications = 400
where = "d < T"
[environment]
kind = "unit-ball"
dim = [8, "ceil(T^0.25)"]
[[policy]]
kind = "linucb"
gamma = [1, "d^2"]
label = "UCB"
[[policy]]
kind = "linucb"
gamma = 0
[target]
alignment = 1
[[estimator]]
kind = "one-step"
lambda_h = 0.1
se = "known"
[[estimator]]
kind = "ols"
label = "=1+1"
"#;

#[test]
fn the_grid_follows_axes_formulas_and_where() {
    let scratch = Scratch::with(GRID);
    assert_mentions(
        &scratch.both("run s.toml").1,
        &["`linucb:gamma=0` is left out of 3 cells", "results/s"],
    );
    let rows = scratch.rows("show results/s");
    let cells: Vec<[f64; 3]> = rows
        .iter()
        .step_by(2)
        .map(|row| ["horizon", "dim", "gamma"].map(|column| row.number(column)))
        .collect();
    assert_eq!(
        cells,
        [
            [4., 2., 1.],
            [4., 2., 4.],
            [256., 8., 1.],
            [256., 8., 64.],
            [256., 4., 1.],
            [256., 4., 16.]
        ]
    );
    let names = ["environment", "policy", "target", "estimator", "gamma_formula"]
        .map(|column| rows[2].text(column));
    assert_eq!(
        names,
        [
            "unit-ball:dim=ceil(T^0.25)",
            "UCB:gamma=d^2",
            "alignment=1",
            "one-step:lambda_h=0.1,se=known",
            "d^2"
        ]
    );
    assert!(rows[3].is_null("lambda_h") && rows[0].is_null("gamma_formula"));
    assert_mentions(
        &scratch.ok("check s.toml"),
        &[rows[0].text("cell"), "6 cells", "time", "memory", "disk"],
    );
    assert_eq!(
        scratch.ok("show results/s --columns dim,estimator --format csv").lines().nth(2),
        Some("2,'=1+1")
    );
    assert_mentions(
        &scratch.refused("show results/s --columns coverge"),
        &["did you mean `coverage`"],
    );

    let manifest: serde_json::Value =
        serde_json::from_slice(&scratch.read("results/s/manifest.json")).unwrap();
    assert_eq!((&manifest["format"], &manifest["study"]), (&1.into(), &GRID.into()));
    assert_eq!(manifest["resolved"]["cells"][1]["policy"]["gamma"], 4.0);
}

#[test]
fn the_summary_is_that_of_the_replications() {
    let (rows, replications) = (summary(BALL), table(BALL, "replications"));
    for row in rows {
        let own: Vec<&Row> = replications
            .iter()
            .filter(|other| other.text("target") == row.text("target"))
            .collect();
        let share = |holds: &dyn Fn(&Row) -> bool| {
            own.iter().filter(|one| holds(one)).count() as f64 / 70.0
        };
        let (truth, radius) = (row.number("truth"), 1.959964 * row.number("bound").sqrt());
        assert_eq!(
            row.number("coverage"),
            share(&|one| one.number("lower") <= truth && truth <= one.number("upper"))
        );
        assert_eq!(
            row.number("bound_coverage"),
            share(&|one| (one.number("estimate") - truth).abs() <= radius)
        );
        assert!(
            (row.number("variance_ratio") * row.number("bound") / row.number("emp_se").powi(2)
                - 1.0)
                .abs()
                < 1e-12
        );
        assert!(
            (row.number("mse_ratio") * row.number("bound") / row.number("mse") - 1.0).abs() < 1e-12
        );
    }
}

#[test]
fn the_printed_table_is_narrow_and_marks_failures() {
    let long = format!(
        "description = '{}'\n{}",
        "word ".repeat(60),
        GRID.replace("UCB", &"long ".repeat(30))
    );
    let settings = "dim = [2, 3]\nsignal = [0.123456, 1]\nnoise_sd = [0.123456, 1]";
    let many = BALL.replace("dim = 3", settings)
        + "ridge = [1.234567, 1]\nbatch = [1, 2]\n[estimator]\nkind = ['one-step', 'ols']";
    for study in [GRID, &long, &many] {
        let scratch = Scratch::with(study);
        let printed = scratch.ok("run s.toml");
        assert_eq!(printed, scratch.ok("show results/s"));
        assert!(printed.lines().all(|line| line.chars().count() <= 100), "{printed}");
        assert_mentions(
            &printed,
            &[if study == many { "T = 100" } else { "d^2 = 64.0" }, "coverage"],
        );
        assert_eq!(printed.matches("unit-ball").count(), 1);
        let low = scratch
            .rows("show results/s")
            .iter()
            .filter(|row| row.0["coverage_high"].as_f64().is_some_and(|high| high < 0.95))
            .count();
        assert!(low > 0 && printed.matches('▼').count() == low + 1, "{printed}");
    }
}

#[test]
fn every_template_and_published_study_is_valid() {
    let scratch = Scratch::new();
    for template in std::fs::read_dir(repository().join("crates/study-runner/templates")).unwrap() {
        let path = template.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            scratch.write(
                "s.toml",
                scratch.ok(&format!("new {}", path.file_stem().unwrap().display())),
            );
            assert_eq!(scratch.both("run s.toml --fresh --replications 60 --quiet").1, "");
        }
    }
    for study in std::fs::read_dir(repository().join("experiments"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if study.extension().is_some_and(|extension| extension == "toml") {
            expect_status(&scratch.command("check").arg(study).output().unwrap(), 0);
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let scratch = Scratch::with(&BALL.replace("70", "3000"));
    scratch.ok("run s.toml");
    for format in ["table", "csv", "json"] {
        let mut show =
            scratch.command(&format!("show results/s --table replications --format {format}"));
        let mut child = show.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        assert_eq!(expect_status(&child.wait_with_output().unwrap(), 0).1, "");
    }
}

#[test]
fn a_name_cannot_lead_out_of_the_results_folder() {
    let scratch = Scratch::with(&format!("name = '../up'\n{BALL}"));
    scratch.ok("run s.toml");
    assert!(scratch.path("results/.._up/summary.parquet").exists());
}
