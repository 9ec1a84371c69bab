//! Why a design is refused.

/// A design that cannot be simulated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DesignError {
    /// One setting has an impossible value.
    #[error("`{setting}` {cause}")]
    Invalid {
        /// The setting's name.
        setting: &'static str,
        /// What is wrong with it, worded to follow the name.
        cause: String,
    },
    /// The environment and the policy are each valid, but make no sense together.
    #[error("{0}")]
    Unworkable(String),
}

/// Magnitudes stay within this and its inverse, so that the kernels' products cannot overflow.
const LARGEST: f64 = 1e30;

pub(crate) fn invalid<T>(
    setting: &'static str,
    cause: impl Into<String>,
) -> Result<T, DesignError> {
    Err(DesignError::Invalid { setting, cause: cause.into() })
}

pub(crate) fn positive(setting: &'static str, value: f64) -> Result<f64, DesignError> {
    if (1.0 / LARGEST..=LARGEST).contains(&value) {
        Ok(value)
    } else {
        invalid(setting, format!("must be above 0 (from 1e-30 to 1e30), not {value:?}"))
    }
}

pub(crate) fn non_negative(setting: &'static str, value: f64) -> Result<f64, DesignError> {
    if value == 0.0 {
        return Ok(0.0);
    }
    positive(setting, value)
        .or_else(|_| invalid(setting, format!("must be 0 or from 1e-30 to 1e30, not {value:?}")))
}

pub(crate) fn at_least_one(setting: &'static str, count: u64) -> Result<u64, DesignError> {
    if count == 0 { invalid(setting, "must be at least 1") } else { Ok(count) }
}

pub(crate) fn finite_vector(setting: &'static str, values: &[f64]) -> Result<(), DesignError> {
    if values.is_empty() {
        return invalid(setting, "is empty");
    }
    match values.iter().find(|x| !(-LARGEST..=LARGEST).contains(*x)) {
        Some(x) => invalid(setting, format!("must hold numbers within ±1e30, not {x:?}")),
        None => Ok(()),
    }
}
