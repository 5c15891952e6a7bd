//! Finds, for every node of a graph at once, the few marked nodes that it leads to.
//!
//! A search from each node would take quadratic time for a module with many partitions and many importers.

use super::Set;

/// For each of `count` nodes, the marked nodes that its edges lead to, directly or not. Its own successors come
/// first. Within a cycle some may be missing.
pub(crate) fn marked_descendants<Successors: Iterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> Successors,
    is_marked: impl Fn(usize) -> bool,
) -> Vec<Vec<usize>> {
    let mut reached: Vec<Vec<usize>> = vec![Vec::new(); count];
    let mut is_entered = vec![false; count];

    // A depth-first search, in which a node comes up again when all its successors are done.
    let mut pending: Vec<(usize, bool)> = (0..count).map(|node| (node, false)).collect();
    while let Some((node, is_done)) = pending.pop() {
        if is_done {
            let direct = successors(node).filter(|&next| is_marked(next));
            let indirect = successors(node).flat_map(|next| reached[next].iter().copied());
            let mut seen = Set::default();
            reached[node] = direct.chain(indirect).filter(|&marked| seen.insert(marked)).collect();
        } else if !std::mem::replace(&mut is_entered[node], true) {
            pending.push((node, true));
            pending.extend(successors(node).map(|next| (next, false)));
        }
    }
    reached
}
