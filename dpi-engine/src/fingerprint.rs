//! Hashes that stand for canonical forms.

/// Folds `value` into `seed`. The result is the same on every platform, and is mixed well enough
/// that a wrapping sum of results can stand for a multiset.
pub(crate) fn mix(seed: u64, value: impl Into<u64>) -> u64 {
    let mut bits = (seed.rotate_left(23) ^ value.into()).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
