//! Every environment and policy the slow, obvious way, on other random numbers.

use bandit_sim::{Actions, Environment, Noise};
use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use rand_distr::{Distribution, StandardNormal, StandardUniform, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

#[derive(Clone, Copy, Debug)]
pub enum Rule {
    LinUcb { gamma: f64, ridge: f64 },
    Ucb { gamma: f64 },
    Uniform,
    EpsilonGreedy { epsilon: f64, decay: f64 },
    Thompson { inflation: f64, sample_variance: bool, draws: usize, floor: f64, decay: f64 },
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub rule: Rule,
    pub batch: usize,
    pub initial_pulls: usize,
}

pub struct Round {
    pub arm: usize,
    pub features: Col<f64>,
    pub reward: f64,
    pub regret: f64,
}

fn normals(dim: usize, rng: &mut Rng) -> Col<f64> {
    Col::from_fn(dim, |_| StandardNormal.sample(rng))
}

fn uniform(rng: &mut Rng) -> f64 {
    StandardUniform.sample(rng)
}

fn unit(vector: Col<f64>) -> Col<f64> {
    &vector / vector.norm_l2()
}

fn offer(environment: &Environment, rng: &mut Rng) -> Vec<Col<f64>> {
    let (dim, arms) = (environment.dim(), 0..environment.arms().unwrap_or(0));
    match environment.actions() {
        Actions::RandomArms { feature_decay, .. } => {
            let scaled =
                |z: Col<f64>| Col::from_fn(dim, |j| z[j] * (j as f64 + 1.0).powf(-feature_decay));
            arms.map(|_| unit(scaled(normals(dim, rng)))).collect()
        }
        Actions::FixedArms(features) => {
            features.iter().map(|arm| Col::from_fn(dim, |j| arm[j])).collect()
        }
        _ => {
            let width = dim / arms.len().max(1);
            let block: Vec<f64> =
                (0..width).map(|j| if j == 0 { 1.0 } else { 2.0 * uniform(rng) - 1.0 }).collect();
            arms.map(|arm| {
                Col::from_fn(dim, |j| if j / width == arm { block[j % width] } else { 0.0 })
            })
            .collect()
        }
    }
}

fn reward(environment: &Environment, mean: f64, rng: &mut Rng) -> f64 {
    let noise = match environment.noise() {
        Noise::Bernoulli => return f64::from(uniform(rng) < mean),
        Noise::Uniform => (2.0 * uniform(rng) - 1.0) * 3f64.sqrt(),
        Noise::StudentT { df } => StudentT::new(df).unwrap().sample(rng) / (df / (df - 2.0)).sqrt(),
        Noise::Heteroskedastic => normals(1, rng)[0] * (0.5 + mean.abs()),
        _ => normals(1, rng)[0],
    };
    mean + environment.noise_sd() * noise
}

fn best(scores: Vec<f64>) -> Vec<f64> {
    let top = scores.iter().copied().fold(f64::MIN, f64::max);
    let tied = |score: f64| f64::from(score == top || (top - score).abs() < 1e-11);
    scores
        .iter()
        .map(|&score| tied(score) / scores.iter().map(|&other| tied(other)).sum::<f64>())
        .collect()
}

/// The mean and covariance of N(0, `prior`·I) updated by rounds with these noise variances.
fn posterior(
    past: &[Round],
    dim: usize,
    prior: f64,
    variance: impl Fn(&Round) -> f64,
) -> (Col<f64>, Mat<f64>) {
    let (mut precision, mut score) =
        (Mat::<f64>::identity(dim, dim) / prior, Col::<f64>::zeros(dim));
    for round in past {
        precision += &round.features * round.features.transpose() / variance(round);
        score += &round.features * (round.reward / variance(round));
    }
    let covariance = precision.llt(Side::Lower).unwrap().inverse();
    (&covariance * score, covariance)
}

/// An arm's pulls, mean and variance.
fn record(past: &[Round], arm: usize) -> (f64, f64, f64) {
    let rewards: Vec<f64> =
        past.iter().filter(|round| round.arm == arm).map(|round| round.reward).collect();
    let (pulls, total) = (rewards.len() as f64, rewards.iter().sum::<f64>());
    (pulls, total / pulls, rewards.iter().map(|y| (y - total / pulls).powi(2)).sum::<f64>() / pulls)
}

pub fn simulate(
    environment: &Environment,
    plan: Plan,
    horizon: usize,
    rng: &mut Rng,
) -> Vec<Round> {
    let (dim, mut rounds) = (environment.dim(), Vec::<Round>::new());
    let (beta, mut samples) = (Col::from_fn(dim, |j| environment.beta()[j]), Vec::new());
    for t in 0..horizon {
        let (arms, past) = (offer(environment, rng), &rounds[..t / plan.batch * plan.batch]);
        let (count, start) = (arms.len(), past.len() as f64 + 1.0);
        let scores =
            |theta: &Col<f64>| arms.iter().map(|x| x.transpose() * theta).collect::<Vec<f64>>();
        let mut direction = normals(dim, rng);
        let probabilities: Vec<f64> = match plan.rule {
            Rule::Uniform => vec![1.0 / count as f64; count],
            Rule::LinUcb { gamma, ridge } => {
                let (theta, inverse) = posterior(past, dim, 1.0 / ridge, |_| 1.0);
                best(
                    arms.iter()
                        .map(|x| {
                            x.transpose() * &theta + gamma * f64::sqrt(x.transpose() * &inverse * x)
                        })
                        .collect(),
                )
            }
            Rule::Ucb { gamma } => {
                let index = |(pulls, mean, _): (f64, f64, f64)| {
                    if pulls == 0.0 { f64::INFINITY } else { mean + gamma / pulls.sqrt() }
                };
                best((0..count).map(|arm| index(record(past, arm))).collect())
            }
            Rule::EpsilonGreedy { epsilon, decay } => {
                let (theta, epsilon) =
                    (posterior(past, dim, 1.0, |_| 1.0).0, epsilon * start.powf(-decay));
                if uniform(rng) >= epsilon && !past.is_empty() {
                    direction = theta.clone();
                }
                best(scores(&theta))
                    .iter()
                    .map(|share| epsilon / count as f64 + (1.0 - epsilon) * share)
                    .collect()
            }
            Rule::Thompson { inflation, sample_variance, draws, floor, decay } => {
                let variance =
                    |round: &Round| match sample_variance.then(|| record(past, round.arm)) {
                        Some((pulls, _, variance)) if pulls > 1.0 => variance.max(1e-30),
                        _ => environment.noise_sd().powi(2),
                    };
                if draws == 1 || t == past.len() {
                    let (mean, covariance) = posterior(past, dim, 1.0, variance);
                    let root = (covariance * inflation).llt(Side::Lower).unwrap().L().to_owned();
                    samples = (0..draws).map(|_| &mean + &root * normals(dim, rng)).collect();
                }
                direction = samples[0].clone();
                let (votes, floor): (Vec<_>, _) = (
                    samples.iter().map(|draw| best(scores(draw))).collect(),
                    floor * start.powf(-decay),
                );
                let above: Vec<f64> = (0..count)
                    .map(|k| {
                        (votes.iter().map(|vote| vote[k]).sum::<f64>() / draws as f64 - floor)
                            .max(0.0)
                    })
                    .collect();
                above
                    .iter()
                    .map(|g| floor + (1.0 - count as f64 * floor) * g / above.iter().sum::<f64>())
                    .collect()
            }
        };
        let mut chance = uniform(rng);
        let drawn = probabilities.iter().position(|p| {
            chance -= p;
            chance < 0.0
        });
        let arm = if t < plan.initial_pulls * count { t % count } else { drawn.unwrap_or(0) };
        let features = arms.get(arm).cloned().unwrap_or_else(|| unit(direction));
        let (mean, top) = (
            features.transpose() * &beta,
            scores(&beta).into_iter().reduce(f64::max).unwrap_or(beta.norm_l2()),
        );
        rounds.push(Round {
            arm,
            features,
            reward: reward(environment, mean, rng),
            regret: top - mean,
        });
    }
    rounds
}
