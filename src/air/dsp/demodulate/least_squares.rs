//! The weights that best explain some examples as weighted sums.

use std::array;

/// Solves the normal equations by elimination. The `ridge` keeps every pivot above zero, and the
/// weights small where the examples leave them undecided.
pub(super) fn least_squares<const N: usize>(
    examples: impl IntoIterator<Item = ([f32; N], f32)>,
    ridge: f32,
) -> [f32; N] {
    let mut rows = [([0.0; N], 0.0); N];
    for (index, (row, _)) in rows.iter_mut().enumerate() {
        row[index] = ridge;
    }
    let add = |row: &mut ([f32; N], f32), times: f32, other: &([f32; N], f32)| {
        row.0 = array::from_fn(|column| row.0[column] + times * other.0[column]);
        row.1 += times * other.1;
    };
    for example in examples {
        for (row, input) in rows.iter_mut().zip(example.0) {
            add(row, input, &example);
        }
    }
    for pivot in 0..N {
        let (row, wanted) = rows[pivot];
        let unit = (row.map(|value| value / row[pivot]), wanted / row[pivot]);
        for row in &mut rows {
            add(row, -row.0[pivot], &unit);
        }
        rows[pivot] = unit;
    }
    rows.map(|(_, weight)| weight)
}
