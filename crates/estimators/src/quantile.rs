//! Sample quantiles.

/// The quantile at `share`, from 0 to 1, interpolated linearly as R and NumPy do by default. It
/// reorders `values`, and is NaN if there are none.
pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let position = share.clamp(0.0, 1.0) * (values.len() - 1) as f64;
    let (_, &mut below, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    match above.iter().copied().min_by(f64::total_cmp) {
        Some(next) if position.fract() > 0.0 && next != below => {
            below + position.fract() * (next - below)
        }
        _ => below,
    }
}

#[test]
fn quantiles_interpolate() {
    assert_eq!(
        [0.0, 0.5, 0.875, 1.0].map(|share| quantile(&mut [7.0, 1.0, 3.0, 15.0, 2.0], share)),
        [1.0, 3.0, 11.0, 15.0]
    );
}
