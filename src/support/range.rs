//! The check that a number is within its limits.

use std::{fmt::Display, ops::RangeInclusive};

/// Gives `value` back, or says which values `name` may have. NaN is in no range.
pub(crate) fn within<T: PartialOrd + Display>(
    name: impl Display,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<T, String> {
    if allowed.contains(&value) {
        return Ok(value);
    }
    let (least, most) = allowed.into_inner();
    Err(format!(
        "{name} is {value}, but it must be from {least} to {most}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ends_are_allowed_and_nan_is_not() {
        let share = |value| within("share", value, 0.0..=1.0);
        assert_eq!([share(0.0), share(1.0)], [Ok(0.0), Ok(1.0)]);
        assert!(share(-0.1).is_err() && share(f64::NAN).is_err());
        assert_eq!(
            share(1.5).unwrap_err(),
            "share is 1.5, but it must be from 0 to 1"
        );
    }
}
