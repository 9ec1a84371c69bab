//! `analyze`: its numbers, its warnings, and the study that it writes.

use serde_json::Value;

use crate::harness::*;

#[track_caller]
fn assert_fit(row: &Row, estimate: &Value, std_error: &Value) {
    for (column, expected) in [("estimate", estimate), ("std_error", std_error)] {
        assert!(
            (row.number(column) - expected.as_f64().unwrap()).abs() < 1e-9,
            "{row:?} {expected}"
        );
    }
}

#[test]
fn the_reference_logs_give_the_reference_values() {
    let scratch = Scratch::new();
    for log in ["linear", "mab", "batched", "contextual"] {
        scratch.copy(&format!("reference/estimators/{log}.csv"));
    }
    let results =
        |name: &str| reference_json(&format!("estimators/{name}.json"))["results"].clone();
    let linear = |spec: &str| {
        let columns = "--reward reward --features x_0,x_1,x_2,x_3 --nu 1.01,-1.16,2.01,0";
        scratch.rows(&format!("analyze linear.csv {columns} --estimator {spec}")).remove(0)
    };
    for (kind, file) in [("one-step", "linear.one_step"), ("corrected", "linear.corrected")] {
        for case in results(file).as_array().unwrap() {
            let spec = format!(
                "{kind}:lambda_h={},lambda_alpha={}",
                case["lambda_h"], case["lambda_alpha"]
            );
            assert_fit(&linear(&spec), &case["estimate"], &case["se_model"]);
        }
    }
    let expected = &results("linear.alee_notebook")["w_decorrelation"];
    assert_fit(&linear("w-decorrelation:penalty=4"), &expected["nu_estimate"], &expected["nu_se"]);

    for (spec, key) in [
        ("ipw", "ipw"),
        ("sample-mean", "sample_mean"),
        ("aipw", "aipw_uniform"),
        ("aipw:weights=constant-allocation", "aipw_constant_allocation"),
        ("aipw:weights=two-point,decay=0.7", "aipw_two_point"),
    ] {
        let command = format!(
            "analyze mab.csv --reward reward --arm arm --propensities p_0,p_1,p_2 --estimator {spec}"
        );
        let expected = &results("mab.hadad")[key];
        for (flags, group) in [("", "arms"), ("--contrast 2,0 --contrast 2,1", "contrasts")] {
            for (k, row) in scratch.rows(&format!("{command} {flags}")).iter().enumerate() {
                assert_fit(row, &expected[group]["estimate"][k], &expected[group]["se"][k]);
            }
        }
    }
    let rows = scratch.rows("analyze contextual.csv --reward reward --arm arm --context x_0,x_1 --propensities p_0,p_1,p_2 --estimator aipw");
    for (k, row) in rows.iter().enumerate() {
        let expected = &results("contextual.zhan")[format!("arm_{k}")]["aipw_uniform"];
        assert_fit(row, &expected["estimate"], &expected["se"]);
    }
    let text = String::from_utf8(scratch.read("batched.csv")).unwrap();
    let batch = |t: usize| if t == 0 { "batch".into() } else { format!("b{}", (t - 1) / 25) };
    scratch.write(
        "b.csv",
        text.lines()
            .enumerate()
            .map(|(t, line)| format!("{line},{}\n", batch(t)))
            .collect::<String>(),
    );
    let row = &scratch.rows(
        "analyze b.csv --reward reward --arm arm --batch batch --contrast 1,0 --estimator bols",
    )[0];
    let z = results("batched.bols")["estimated_variance"]["z_statistic"].as_f64().unwrap();
    assert!((row.number("estimate") / row.number("std_error") - z).abs() < 1e-9);
}

/// Replays replication 3 of a one-cell study into `log`, and returns its stored rows.
fn replayed(scratch: &Scratch, log: &str) -> Vec<Row> {
    scratch.ok("run s.toml --out r --replications 4");
    let cell = scratch.rows("show r")[0].text("cell").to_owned();
    scratch.ok(&format!("replay r --cell {cell} --replication 3 --log {log}"));
    scratch
        .rows("show r --table replications")
        .into_iter()
        .filter(|row| row.number("replication") == 3.0)
        .collect()
}

#[test]
fn a_replayed_log_gives_the_stored_estimates_and_a_study_that_runs() {
    let thompson = "kind = 'thompson', floor = 0.05, batch = 20, draws = 10";
    for (environment, policy, target, flags, estimators) in [
        (
            "kind = 'unit-ball', dim = 3",
            "kind = 'linucb', gamma = 2",
            "coordinate = 0",
            "--features x_0,x_1,x_2 --target x_0",
            "one-step corrected ols",
        ),
        (
            "kind = 'random-arms', dim = 2, arms = 4",
            thompson,
            "nu = [1, -2]",
            "--features x_0,x_1 --propensity propensity --nu 1,-2",
            "ridge aw-ls",
        ),
        (
            "kind = 'multi-armed', means = [0, 0.3]",
            thompson,
            "contrast = [1, 0]",
            "--arm arm --propensities p_0,p_1 --batch batch --contrast 1,0",
            "one-step bols cadr confidence-sequence",
        ),
        (
            "kind = 'fixed-arms', features = [[1, 0], [0.6, 0.8]]",
            thompson,
            "arm = 1",
            "--features x_0,x_1 --arm arm --propensity propensity --target 1",
            "one-step aipw",
        ),
        (
            "kind = 'contextual', arms = 2, context_dim = 2",
            thompson,
            "arm = 1",
            "--arm arm --context x_0,x_1 --propensity propensity --target 1",
            "one-step ipw aipw aw-ls",
        ),
    ] {
        let kinds: Vec<&str> = estimators.split(' ').collect();
        let scratch = Scratch::with(&format!(
            "horizon = 300\nenvironment = {{ {environment} }}\npolicy = {{ {policy} }}\ntarget = {{ {target} }}\nestimator = {{ kind = {kinds:?} }}"
        ));
        for log in ["log.csv", "log.parquet"] {
            let stored = replayed(&scratch, log);
            let found = scratch.rows(&format!(
                "analyze {log} --reward reward {flags} --study-out f.toml --estimator {}",
                kinds.join(" --estimator ")
            ));
            assert_eq!((found.len(), stored.len()), (kinds.len(), kinds.len()));
            for (found, stored) in found.iter().zip(&stored) {
                for column in ["estimate", "lower", "upper"] {
                    assert!(
                        (found.number(column) - stored.number(column)).abs() < 1e-7,
                        "{found:?} {stored:?}"
                    );
                }
            }
        }
        scratch.ok("run f.toml --out f --replications 20");
        let (fitted, original) = (&scratch.rows("show f")[0], &scratch.rows("show r")[0]);
        assert_eq!(fitted.text("environment_kind"), original.text("environment_kind"));
        let least_squares =
            scratch.rows(&format!("analyze log.csv --reward reward {flags} --estimator ols"));
        assert!(
            (fitted.number("truth") - least_squares[0].number("estimate")).abs() < 1e-4,
            "{environment}"
        );
    }
}

/// The first row's warning, on 400 rounds. Each is made from its number and a noise of mean 0.
fn warning(header: &str, flags: &str, round: impl Fn(usize, f64) -> String) -> String {
    let scratch = Scratch::new();
    let rounds =
        (0..400).map(|t| round(t, ((t * t * 37 + t * 11) % 101) as f64 / 50.0 - 1.0) + "\n");
    scratch.write("log.csv", format!("y,{header}\n{}", rounds.collect::<String>()));
    scratch.rows(&format!("analyze log.csv --reward y {flags}"))[0].0["warning"]
        .as_str()
        .unwrap_or("")
        .into()
}

#[test]
fn each_doubt_is_put_in_words_and_a_sound_log_has_none() {
    assert_eq!(warning("a,p", "--arm a --propensity p", |t, e| format!("{e},{},0.5", t % 2)), "");
    assert_eq!(
        warning("x", "--features x --intercept", |t, e| format!("{e},{}", (t % 7) as f64 - 3.0)),
        ""
    );
    for (found, expected) in [
        (
            warning("a", "--arm a", |t, e| format!("{e},{}", usize::from(t > 9))),
            "few pulls (10 of arm 0)",
        ),
        (
            warning("a", "--arm a", |t, e| {
                format!("{},{}", usize::from(t % 2 == 1 && e > 0.0), t % 2)
            }),
            "every reward of arm 0 is 0",
        ),
        (
            warning("a", "--arm a", |t, e| format!("{},{}", e * [1.0, 4.0][t % 2], t % 2)),
            "unequal variances",
        ),
        (warning("a", "--arm a", |t, e| format!("{},{}", e + 1000.0, t % 2)), "penalty not small"),
        (
            warning("x", "--features x", |t, e| format!("{e},{}", 1e-3 * (t % 3) as f64)),
            "penalty not small",
        ),
        (
            warning("x", "--features x", |t, e| format!("{e},{}", if t == 5 { 100 } else { 1 })),
            "one round has much of the weight (96%)",
        ),
        (
            warning("x,z", "--features x,z", |t, e| format!("{e},{t},{t}")),
            "outside the design's range (50%",
        ),
        (
            warning("x,z", "--features x,z", |t, e| {
                format!("{},1,{}", 2.0 + e, [0.3, -0.3][t % 2])
            }),
            "aligned with the estimated β",
        ),
        (
            warning("a,p", "--arm a --propensity p --estimator ipw", |t, e| {
                format!("{e},{},{}", t % 2, if t == 4 { 0.001 } else { 0.5 })
            }),
            "tiny propensities (down to 0.0010)",
        ),
    ] {
        assert_mentions(&found, &[expected]);
    }
    assert_eq!(
        warning("a", "--arm a --estimator one-step:se=influence", |t, e| format!(
            "{},{}",
            e * [1.0, 4.0][t % 2],
            t % 2
        )),
        ""
    );
}

#[test]
fn what_a_log_lacks_is_named() {
    let scratch = Scratch::new();
    scratch.copy("reference/estimators/mab.csv");
    let command = "analyze mab.csv --reward reward --arm arm";
    for (flags, expected) in [
        ("--estimator ipw", "--propensity"),
        ("--estimator cadr --propensity p_0", "--propensities"),
        ("--estimator bols", "--batch"),
        ("--estimator one-step:se=known", "--noise-sd"),
        ("--estimator resimulation", "for studies"),
        ("--estimator one-step:lamda_h=1", "`lambda_h`"),
        ("--estimator ridge:lambda=-1", "0 or more"),
        ("--nu 1,2", "not 3"),
        ("--target 7", "unknown target"),
        ("--propensities p_1,p_0,p_2", "sorted order"),
        ("--study-out mab.csv", "it is the log"),
    ] {
        assert_mentions(&scratch.refused(&format!("{command} {flags}")), &[expected]);
    }
    let (out, notes) = scratch.both(&format!("{command} --estimator ols --estimator ipw"));
    assert_mentions(&(out + &notes), &["`ipw` is left out", "One log cannot prove"]);
}
