//! What a finished replication leaves.

/// One finished replication.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The sums that most estimators need.
    pub totals: Totals,
    /// Σ_t (the best available φ'β − φ_t'β).
    pub regret: f64,
    /// max_t (p'φ_t)² for each of the request's probes p.
    pub peaks: Vec<f64>,
}

/// X'X, X'y and y'y, in the form that is cheapest for the design.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Totals {
    /// From LinUCB on the unit ball.
    Eigenbasis(EigenTotals),
}

/// The sums in the eigenbasis of X'X.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EigenTotals {
    /// The eigenvalues of X'X, increasing.
    pub eigenvalues: Vec<f64>,
    /// The coordinates of X'y.
    pub xty: Vec<f64>,
    /// y'y.
    pub yty: f64,
    /// The coordinates of [`signal_direction`](crate::Environment::signal_direction).
    pub signal_direction: Vec<f64>,
    /// The coordinates of each of the request's directions.
    pub directions: Vec<Vec<f64>>,
}
