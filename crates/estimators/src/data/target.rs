//! The quantity to estimate.

/// Ψ = ν'β. Only ν's non-zero entries are kept, so a target among many arms is cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    dim: usize,
    entries: Vec<(usize, f64)>,
    arms: Vec<(usize, f64)>,
}

impl Target {
    /// The target ν'β.
    pub fn new(nu: &[f64]) -> Self {
        let entries = nu.iter().copied().enumerate().filter(|&(_, x)| x != 0.0).collect();
        Self { dim: nu.len(), entries, arms: Vec::new() }
    }

    /// Says that the target is Σ weight × (the mean reward of always playing the arm), over these
    /// pairs of arm and weight. Estimators that work arm by arm need this form.
    #[must_use]
    pub fn with_arms(self, weights: &[(usize, f64)]) -> Self {
        Self { arms: weights.to_vec(), ..self }
    }

    /// The length of ν.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// ν's non-zero entries, by increasing index.
    pub fn entries(&self) -> &[(usize, f64)] {
        &self.entries
    }

    /// The target as weights on arms, if it has that form.
    pub fn arms(&self) -> Option<&[(usize, f64)]> {
        (!self.arms.is_empty()).then_some(&self.arms)
    }

    /// ν itself.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut nu = vec![0.0; self.dim];
        for &(j, x) in &self.entries {
            nu[j] = x;
        }
        nu
    }

    /// ν'`vector`.
    ///
    /// # Panics
    /// If `vector` is shorter than ν.
    pub fn dot(&self, vector: &[f64]) -> f64 {
        self.entries.iter().fold(0.0, |sum, &(j, x)| sum + x * vector[j])
    }

    /// ‖ν‖².
    pub fn norm_squared(&self) -> f64 {
        self.entries.iter().fold(0.0, |sum, (_, x)| sum + x * x)
    }
}
