//! Eigendecompositions of X'X when the features' scales differ by many powers of ten.
//!
//! The usual method finds each eigenvalue only to within rounding of the largest, so a count of
//! seconds would hide a share beside it. Jacobi's method finds each to within rounding of itself.

use faer::Mat;

/// The usual method will do while the diagonal of X'X spans less than this.
const SPREAD: f64 = 1e6;
/// Beyond this, Jacobi's method is too slow.
const WIDEST: usize = 512;
const MOST_SWEEPS: usize = 40;

pub(crate) fn is_graded(blocks: &[Mat<f64>]) -> bool {
    let sizes = blocks.iter().flat_map(|block| (0..block.nrows()).map(|i| block[(i, i)]));
    let least = sizes.clone().filter(|size| *size > 0.0).fold(f64::INFINITY, f64::min);
    blocks[0].nrows() <= WIDEST && sizes.fold(1.0, f64::max) > SPREAD * least
}

/// From the lower triangle. An eigenvalue that is rounding at its own vector's scale is exactly 0.
pub(crate) fn decompose(lower: &Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let dim = lower.nrows();
    let mut matrix = Mat::from_fn(dim, dim, |i, j| lower[(i.max(j), i.min(j))]);
    let mut vectors = Mat::<f64>::identity(dim, dim);
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..dim).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let (first, second, between) = (matrix[(p, p)], matrix[(q, q)], matrix[(p, q)]);
            if between.abs() <= f64::EPSILON * first.abs().sqrt() * second.abs().sqrt() {
                continue;
            }
            is_diagonal = false;
            let cotangent = (second - first) / (2.0 * between);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = tangent.hypot(1.0).recip();
            let turn = |x: f64, y: f64| (cosine * (x - tangent * y), cosine * (y + tangent * x));
            for k in 0..dim {
                (vectors[(k, p)], vectors[(k, q)]) = turn(vectors[(k, p)], vectors[(k, q)]);
                (matrix[(k, p)], matrix[(k, q)]) = turn(matrix[(k, p)], matrix[(k, q)]);
            }
            for k in 0..dim {
                (matrix[(p, k)], matrix[(q, k)]) = (matrix[(k, p)], matrix[(k, q)]);
            }
            (matrix[(p, p)], matrix[(q, q)]) =
                (first - tangent * between, second + tangent * between);
            (matrix[(p, q)], matrix[(q, p)]) = (0.0, 0.0);
        }
        if is_diagonal {
            break;
        }
    }
    let eigenvalue = |j: usize| {
        let scale: f64 = (0..dim).map(|i| vectors[(i, j)].abs() * lower[(i, i)].sqrt()).sum();
        if matrix[(j, j)] > 16.0 * dim as f64 * f64::EPSILON * scale * scale {
            matrix[(j, j)]
        } else {
            0.0
        }
    };
    ((0..dim).map(eigenvalue).collect(), vectors)
}
