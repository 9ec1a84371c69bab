//! Estimators built on a linear fit, with no weighting by probabilities.

mod corrected;
mod filter;
mod hodges;
mod least_squares;
mod one_step;
mod ridge;
mod sandwich;

pub use corrected::Corrected;
pub use filter::StandardError;
pub use hodges::Hodges;
pub(crate) use least_squares::require_least_squares;
pub use least_squares::{LeastSquares, LeastSquaresError};
pub use one_step::OneStep;
pub use ridge::Ridge;
