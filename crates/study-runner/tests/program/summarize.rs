//! `summarize`, on rsimsum's reference table and on this program's own.

use crate::harness::*;

#[test]
fn measures_match_rsimsum_in_any_row_order() {
    let scratch = Scratch::new();
    scratch.copy("reference/measures/replications.csv");
    let text = String::from_utf8(scratch.read("replications.csv")).unwrap();
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].sort_by_key(|line| {
        line.split(',').nth(2).map(|estimate| estimate.chars().rev().collect::<String>())
    });
    scratch.write("shuffled.csv", lines.join("\n"));
    let keys = "replications:nsim mean_estimate:thetamean bias:bias relative_bias:rbias emp_se:empse model_se:modelse model_se_error:relerror mse:mse coverage:cover debiased_coverage:becover power:power relative_precision:relprec";
    for run in reference_json("measures/expected.json")["runs"].as_array().unwrap() {
        let rows = scratch
            .rows(&format!("summarize shuffled.csv --reference aipw --level {}", run["level"]));
        assert_eq!(
            rows,
            scratch.rows(&format!("summarize replications.csv --level {}", run["level"]))
        );
        assert_eq!(rows.len(), run["estimators"].as_object().unwrap().len());
        for row in &rows {
            for (column, key) in keys.split(' ').map(|pair| pair.split_once(':').unwrap()) {
                let expected = &run["estimators"][row.text("estimator")][key];
                for (column, value) in [
                    (column.to_owned(), &expected["value"]),
                    (format!("{column}_mcse"), &expected["mcse"]),
                ] {
                    assert!(
                        value
                            .as_f64()
                            .is_none_or(|value| (row.number(&column) - value).abs() < 1e-9),
                        "{column} {row:?}"
                    );
                }
            }
        }
        let ipw = rows.iter().find(|row| row.text("estimator") == "ipw").unwrap();
        for (column, value) in [
            ("failures", 9.0),
            ("width", 0.728357),
            ("width_mcse", 0.0190622),
            ("coverage_low", 0.876256),
            ("coverage_high", 0.941133),
        ] {
            assert!(run["level"] != 0.95 || (ipw.number(column) - value).abs() < 6e-7, "{column}");
        }
    }
    scratch.write("twice.csv", format!("{text}{}\n", text.lines().nth(1).unwrap()));
    assert_mentions(&scratch.refused("summarize twice.csv"), &["is repeated", "line 2", "--by"]);
}

#[test]
fn a_study_s_replications_give_its_summary() {
    let scratch = Scratch::with(&format!(
        "level = 0.9\n{BALL}[estimator]\nkind = ['one-step', 'self-normalized']"
    ));
    scratch.ok("run s.toml --out r");
    scratch.write("all.csv", scratch.ok("show r --table replications --format csv"));
    let (found, stored) =
        (scratch.rows("summarize all.csv --by cell,target"), scratch.rows("show r"));
    assert_eq!(found.len(), stored.len());
    for (found, stored) in found.iter().zip(&stored) {
        for column in [
            "target",
            "estimator",
            "bias",
            "coverage",
            "width",
            "model_se",
            "relative_precision_mcse",
        ] {
            assert_eq!(found.0[column], stored.0[column], "{column}");
        }
    }
}
