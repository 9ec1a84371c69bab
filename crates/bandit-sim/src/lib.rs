//! Bandit experiments, simulated one replication to a SIMD lane.
//!
//! A replication depends on its [`Experiment`] and its [`Seed`] alone. It is the same to the bit
//! on every CPU, beside any other replications, and whatever the [`Request`] asks to see of it.
//!
//! ```
//! use bandit_sim::{Environment, Experiment, Policy, Request, Seed};
//!
//! let environment = Environment::unit_ball(vec![1.0, 0.0, 0.0])?;
//! let experiment = Experiment::new(environment, Policy::linucb(2.0, 1.0)?, 1_000)?;
//! let seeds: Vec<Seed> = (0..100).map(Seed::from_number).collect();
//! let runs = experiment.run(&seeds, &Request::default());
//! assert!(runs.iter().all(|run| run.regret > 0.0));
//! # Ok::<(), bandit_sim::DesignError>(())
//! ```

mod ball;
mod cost;
mod environment;
mod error;
mod experiment;
mod lanes;
mod noise;
mod observer;
mod play;
mod policy;
mod random;
mod run;

pub use environment::{Actions, Environment};
pub use error::DesignError;
pub use experiment::{Experiment, Request};
pub use lanes::InstructionSet;
pub use noise::Noise;
pub use observer::{Observer, Rounds};
pub use policy::{Choices, CustomPolicy, Player, Policy, Snapshot, Thompson};
pub use random::Seed;
pub use run::{ArmTotals, BlockTotals, EigenTotals, Run, Totals};

/// Raised whenever a seed's trajectories change.
pub const SIMULATOR: u32 = 1;
