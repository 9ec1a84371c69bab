//! The linear estimators against NumPy, scikit-learn and statsmodels.

mod common;

use common::*;
use estimators::{
    Corrected, LeastSquares, LeastSquaresError, OneStep, Ridge, StandardError, Target,
};
use serde_json::Value;

fn one_step(case: &Value, std_error: StandardError) -> OneStep {
    OneStep::new(number(&case["lambda_h"]), number(&case["lambda_alpha"]), std_error).unwrap()
}

#[test]
fn one_step_matches_the_smoother_matrices() {
    for name in ["linear", "wide"] {
        let (log, reference) =
            (Log::dense(&format!("{name}.csv")), json(&format!("{name}.one_step.json")));
        let (nu, spectrum) = (numbers(&reference["nu"]), log.spectrum());
        for case in reference["results"].as_array().unwrap() {
            let lambda = number(&case["lambda_h"]);
            assert_fit(
                log.fit(&one_step(case, StandardError::Model), &nu),
                &case["estimate"],
                &case["se_model"],
            );
            assert_fit(
                log.fit(&one_step(case, StandardError::Influence), &nu),
                &case["estimate"],
                &case["se_influence"],
            );
            let known = StandardError::Known(number(&case["noise_variance"]).sqrt());
            assert_fit(log.fit(&one_step(case, known), &nu), &case["estimate"], &case["se_model"]);
            assert_close(
                log.fit(&Ridge::new(lambda, StandardError::Model).unwrap(), &nu).estimate,
                number(&case["plug_in"]),
            );
            assert_close(spectrum.effective_dim(lambda), number(&case["effective_dim"]));
            assert_close(spectrum.residual_df(lambda), number(&case["residual_df"]));
            assert_close(spectrum.noise_variance(lambda).unwrap(), number(&case["noise_variance"]));
        }
    }
}

#[test]
fn corrected_matches_numpy() {
    let (log, reference) = (Log::dense("linear.csv"), json("linear.corrected.json"));
    for case in reference["results"].as_array().unwrap() {
        let corrected = Corrected::new(one_step(case, StandardError::Model));
        assert_fit(
            log.fit(&corrected, &numbers(&reference["nu"])),
            &case["estimate"],
            &case["se_model"],
        );
    }
}

#[test]
fn ridge_and_one_step_match_scikit_learn() {
    let (log, reference) = (Log::dense("linear.csv"), json("linear.sklearn.json"));
    let nu = numbers(&reference["parameters"]["nu"]);
    for case in reference["results"]["ridge"].as_array().unwrap() {
        let ridge = Ridge::new(number(&case["lambda"]), StandardError::Model).unwrap();
        assert_close(log.fit(&ridge, &nu).estimate, number(&case["nu_estimate"]));
        for j in 0..4 {
            assert_close(log.fit(&ridge, &unit(4, j)).estimate, number(&case["beta"][j]));
        }
    }
    for case in reference["results"]["one_step_composed"].as_array().unwrap() {
        assert_close(
            log.fit(&one_step(case, StandardError::Model), &nu).estimate,
            number(&case["nu_estimate"]),
        );
    }
}

#[test]
fn least_squares_matches_statsmodels() {
    use LeastSquaresError::*;
    for (log, name) in [(Log::dense("linear.csv"), "linear"), (Log::one_hot("mab.csv"), "mab")] {
        let (reference, dim) = (json(&format!("{name}.statsmodels.json")), log.layout.dim());
        for (key, std_error) in
            [("classical", Classical), ("HC0", Hc0), ("HC1", Hc1), ("HC2", Hc2), ("HC3", Hc3)]
        {
            let (ols, case) = (LeastSquares::new(std_error).unwrap(), &reference["results"][key]);
            for j in 0..dim {
                assert_fit(log.fit(&ols, &unit(dim, j)), &case["beta"][j], &case["se"][j]);
            }
            for (i, nu) in
                reference["parameters"]["contrast_rows"].as_array().unwrap().iter().enumerate()
            {
                assert_fit(
                    log.fit(&ols, &numbers(nu)),
                    &case["contrast_estimate"][i],
                    &case["contrast_se"][i],
                );
            }
        }
    }
}

#[test]
fn undefined_fits_fail_with_their_reason() {
    let reason = |log: &Log, std_error| {
        let target = Target::new(&unit(log.layout.dim(), 0));
        log.outcome(&LeastSquares::new(std_error).unwrap(), target).unwrap_err().to_string()
    };
    assert!(
        reason(&Log::dense("wide.csv"), LeastSquaresError::Classical)
            .contains("more rounds than features")
    );

    let mut collinear = Log::random(20, 2, 1);
    collinear.features.chunks_mut(2).for_each(|row| row[1] = 3.0 * row[0]);
    assert!(reason(&collinear, LeastSquaresError::Classical).contains("singular"));

    let mut lone_pull = Log::one_hot("mab.csv");
    lone_pull.arms.iter_mut().skip(1).for_each(|arm| *arm = (*arm).max(1));
    assert!(reason(&lone_pull, LeastSquaresError::Hc3).contains("leverage 1"));
}

#[test]
fn the_features_units_do_not_change_least_squares() {
    let (plain, units) = (Log::dense("linear.csv"), [1e-7, 1.0, 1e9, 3e4]);
    let rescaled = |log: &Log| {
        let features = log.features.iter().zip(units.iter().cycle()).map(|(x, unit)| x * unit);
        Log { features: features.collect(), ..Log::dense("linear.csv") }
    };
    let ols = LeastSquares::new(LeastSquaresError::Hc3).unwrap();
    for (j, size) in units.into_iter().enumerate() {
        assert_close(
            rescaled(&plain).fit(&ols, &unit(4, j)).upper * size,
            plain.fit(&ols, &unit(4, j)).upper,
        );
    }
    let mut collinear = plain;
    collinear.features.chunks_mut(4).for_each(|row| row[3] = row[0] - row[2]);
    assert_eq!(rescaled(&collinear).spectrum().effective_dim(0.0), 3.0);
}
