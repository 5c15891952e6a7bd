//! `graph --format html`: one page that needs no network.

mod layout;

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;
use serde::Serialize;

use super::view::View;
use crate::diagnostic::Diagnostic;
use crate::graph::Order;
use crate::report::json::Entry;
use crate::unit::{Kind, Unit};
use crate::util::Map;

/// A box: a module with its partitions and implementation units, or any other unit or import.
#[derive(Serialize, Default)]
struct Module<'a> {
    name: &'a str,
    kind: &'static str,
    /// The name and the path of each unit.
    units: Vec<(&'a str, String)>,
    imports: BTreeSet<usize>,
    diagnostics: Vec<Entry<'a>>,
    is_in_cycle: bool,
    place: (f64, f64),
}

#[derive(Serialize)]
struct Page<'a> {
    modules: Vec<Module<'a>>,
    cycles: Vec<Vec<usize>>,
    chain: Vec<usize>,
    /// Diagnostics that belong to no box.
    others: Vec<Entry<'a>>,
}

/// For each node of the view, the node that stands for its box.
fn fold(view: &View<'_>) -> Vec<usize> {
    let mut groups = UnionFind::new(view.labels.len());
    for (from, edges) in view.edges.iter().enumerate() {
        let name = view.unit(from).and_then(Unit::module);
        edges
            .iter()
            .filter(|(to, _)| name.is_some() && view.unit(*to).and_then(Unit::module) == name)
            .for_each(|&(to, _)| _ = groups.union(from, to));
    }
    let (mut heads, mut by_name): (Map<usize, usize>, Map<&str, usize>) = Default::default();
    let primaries =
        (0..view.ids.len()).filter(|&node| view.unit(node).is_some_and(|unit| unit.kind == Kind::Primary));
    for node in primaries.chain(0..view.labels.len()) {
        // A partition that its module never imports still belongs to it.
        let named = view
            .unit(node)
            .and_then(|unit| Some((*by_name.entry(unit.module()?).or_insert(node), unit.kind)));
        heads
            .entry(groups.find(node))
            .or_insert(named.filter(|&(_, kind)| kind != Kind::Primary).map_or(node, |(head, _)| head));
    }
    (0..view.labels.len()).map(|node| heads[&groups.find(node)]).collect()
}

pub(crate) fn render(view: &View<'_>, diagnostics: &[Diagnostic]) -> String {
    let (heads, order) = (fold(view), Order::new(view.graph));
    let (mut numbers, mut modules, mut waves): (Map<usize, usize>, Vec<Module<'_>>, Vec<usize>) =
        Default::default();
    let mut number = |&head: &usize| {
        *numbers.entry(head).or_insert_with(|| {
            let unit = view.unit(head);
            let name = unit
                .filter(|unit| unit.kind != Kind::Primary)
                .and_then(Unit::module)
                .unwrap_or(&view.labels[head]);
            modules.push(Module {
                name,
                kind: unit.map_or("external", |unit| unit.kind.name()),
                ..Module::default()
            });
            waves.push(view.ids.get(head).map_or(0, |&id| order.wave(id) + 1));
            modules.len() - 1
        })
    };
    let boxes: Vec<usize> = heads.iter().map(&mut number).collect();
    let mut by_path = Map::default();
    for (node, unit) in view.ids.iter().map(|&id| view.graph.unit(id)).enumerate() {
        let module = &mut modules[boxes[node]];
        module.units.push((unit.provides().unwrap_or(unit.kind.name()), unit.place().into_owned()));
        module
            .imports
            .extend(view.edges[node].iter().map(|&(to, _)| boxes[to]).filter(|&to| to != boxes[node]));
        by_path.insert(&*unit.path, boxes[node]);
    }
    let mut others = Vec::new();
    for diagnostic in diagnostics {
        by_path
            .get(diagnostic.path())
            .map_or(&mut others, |&number| &mut modules[number].diagnostics)
            .push(Entry::new(diagnostic));
    }
    for node in view.graph.cyclic_components().into_iter().flatten().filter_map(|id| view.node(id)) {
        modules[boxes[node]].is_in_cycle = true;
    }

    let used: Vec<usize> = waves.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let layers: Vec<usize> =
        waves.iter().map(|wave| used.len() - used.partition_point(|other| other <= wave)).collect();
    let edges: Vec<_> = modules
        .iter()
        .enumerate()
        .flat_map(|(from, module)| module.imports.iter().map(move |&to| (from, to)))
        .collect();
    modules.iter_mut().zip(layout::arrange(&layers, &edges)).for_each(|(module, place)| module.place = place);
    let to_boxes = |nodes: &Vec<usize>| {
        let mut path: Vec<usize> = nodes.iter().map(|&node| boxes[node]).collect();
        path.dedup();
        path
    };
    let structure = view.structure();
    let page = Page {
        modules,
        cycles: structure.cycles.iter().map(to_boxes).collect(),
        chain: to_boxes(&structure.longest_chain),
        others,
    };
    // No name can end the script element, or open a comment in it.
    let data = serde_json::to_string(&page).unwrap_or_default().replace('<', "\\u003c");
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    format!(
        "{}<style>\n{style}</style>\n<script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n{script}</script>\n",
        include_str!("page.html")
    )
}
