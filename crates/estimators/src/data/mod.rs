//! An experiment's data, from single rounds to the eigendecomposition that estimators share.

mod rounds;
mod spectrum;
mod sums;
mod target;

pub use rounds::{Batches, Layout, Probabilities, Rounds};
pub use spectrum::Spectrum;
pub use sums::Sums;
pub(crate) use sums::unpack_triangles;
pub use target::Target;

use crate::eigen::Direction;
use crate::error::{Failure, InputError, require_length};

/// All that an estimator is given: one experiment, and the targets to estimate.
pub struct Data<'a> {
    spectrum: &'a Spectrum,
    targets: &'a [Target],
    directions: Vec<Direction>,
    rounds: Option<Rounds<'a>>,
}

impl<'a> Data<'a> {
    /// From the sums alone. The targets must have the spectrum's dimension.
    pub fn new(spectrum: &'a Spectrum, targets: &'a [Target]) -> Result<Self, InputError> {
        targets.iter().try_for_each(|target| require_length("nu", target.dim(), spectrum.dim()))?;
        let directions = targets.iter().map(|target| spectrum.basis.direction(target)).collect();
        Ok(Self { spectrum, targets, directions, rounds: None })
    }

    /// With the rounds that the sums came from.
    #[must_use]
    pub fn with_rounds(self, rounds: Rounds<'a>) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The sums, in their eigenbasis.
    pub fn spectrum(&self) -> &'a Spectrum {
        self.spectrum
    }

    /// What to estimate.
    pub fn targets(&self) -> &'a [Target] {
        self.targets
    }

    /// The rounds, or the failure to report if they were not given.
    pub fn rounds(&self) -> Result<&Rounds<'a>, Failure> {
        let rounds = self.rounds.as_ref().ok_or(Failure::NO_ROUNDS)?;
        let matching = rounds.layout().dim() == self.spectrum.dim()
            && rounds.len() as u64 == self.spectrum.horizon();
        if matching {
            Ok(rounds)
        } else {
            Err(Failure::because("the rounds are not those of the sums"))
        }
    }

    pub(crate) fn directions(&self) -> &[Direction] {
        &self.directions
    }
}
