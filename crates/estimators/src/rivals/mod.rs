//! The published alternatives that do not rest on inverse-propensity scores.

mod batched;
mod decorrelation;
mod sample_mean;
mod self_normalized;
mod weighted_least_squares;

pub use batched::BatchedLeastSquares;
pub use decorrelation::WDecorrelation;
pub use sample_mean::SampleMean;
pub use self_normalized::SelfNormalized;
pub use weighted_least_squares::WeightedLeastSquares;
