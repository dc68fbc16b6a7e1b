//! Finds the cycles of a directed graph.

use std::collections::{BTreeMap, BTreeSet};

/// The strongly connected components that have more than one node. It searches from every node,
/// which is quick enough for the files of a crate.
pub(super) fn cyclic_components<T: Ord + Copy>(edges: &[(T, T)]) -> BTreeSet<BTreeSet<T>> {
    let reach = |start: T| {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![start]);
        while let Some(node) = stack.pop() {
            let next = edges.iter().filter(|edge| edge.0 == node).map(|edge| edge.1);
            stack.extend(next.filter(|&next| seen.insert(next)));
        }
        seen
    };
    let nodes: BTreeSet<T> = edges.iter().map(|edge| edge.0).collect();
    let reached: BTreeMap<T, _> = nodes.into_iter().map(|node| (node, reach(node))).collect();
    let component = |(node, others): (&T, &BTreeSet<T>)| -> BTreeSet<T> {
        let leads_back = |other: &T| reached.get(other).is_some_and(|seen| seen.contains(node));
        others.iter().copied().filter(leads_back).collect()
    };
    reached.iter().map(component).filter(|nodes| nodes.len() > 1).collect()
}
