//! "Did you mean".

/// The candidate most like `wanted`, if any is near enough to be a slip of the hand.
pub(crate) fn nearest<'a>(wanted: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 200;
    if wanted.len() > LONGEST {
        return None;
    }
    let limit = max_distance(wanted);
    let folded = wanted.to_lowercase();
    candidates
        .filter(|name| *name != wanted && name.len().abs_diff(wanted.len()) <= limit)
        .map(|name| (strsim::osa_distance(&folded, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= limit && distance < wanted.len())
        .min()
        .map(|(_, name)| name)
}

/// The most edits that are still taken for a slip of the hand in `wanted`.
pub(crate) fn max_distance(wanted: &str) -> usize {
    (wanted.len() / 3).clamp(1, 3)
}
