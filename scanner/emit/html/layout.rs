//! Where each box of the page goes.

use rust_sugiyama::configure::{Config, RankingType};

/// A layer with more boxes than this goes on in a new row, so that the page stays near a screen's shape.
const MIN_ROW: usize = 8;
/// Beyond this many boxes the layout would take minutes, and they are placed in the order given.
const MAX_ARRANGED: usize = 5_000;

/// The column and row of each box. `layers` counts from the top, and `edges` lead down.
pub(super) fn arrange(layers: &[usize], edges: &[(usize, usize)]) -> Vec<(f64, f64)> {
    let across = if layers.len() <= MAX_ARRANGED { across(layers, edges) } else { vec![0.0; layers.len()] };
    let mut order: Vec<usize> = (0..layers.len()).collect();
    order.sort_by(|&a, &b| layers[a].cmp(&layers[b]).then(across[a].total_cmp(&across[b])));
    let layers_in_order = || order.chunk_by(|&a, &b| layers[a] == layers[b]);
    let widest = layers_in_order().map(<[usize]>::len).max().unwrap_or(1);
    let width = widest.min(MIN_ROW.max(layers.len().isqrt() * 2 / 3));
    let (mut places, mut row) = (vec![(0.0, 0.0); layers.len()], 0.0);
    for layer in layers_in_order() {
        for line in layer.chunks(width) {
            let margin = (width - line.len()) as f64 / 2.0;
            line.iter().enumerate().for_each(|(column, &node)| places[node] = (margin + column as f64, row));
            row += 0.5;
        }
        row += 0.5;
    }
    places
}

/// Each box's place from the left, by Sugiyama's method. Only edges between neighbouring layers are
/// counted: every box has one, and the others would each need a stand-in on every layer between.
fn across(layers: &[usize], edges: &[(usize, usize)]) -> Vec<f64> {
    let boxes: Vec<_> = (0..layers.len() as u32).map(|node| (node, (1.0, 1.0))).collect();
    let short = edges
        .iter()
        .filter(|&&(from, to)| layers[from] + 1 == layers[to])
        .map(|&(from, to)| (from as u32, to as u32));
    let config = Config {
        vertex_spacing: 0.0,
        dummy_vertices: false,
        ranking_type: RankingType::Down,
        transpose: false,
        ..Config::default()
    };
    let mut parts = rust_sugiyama::from_vertices_and_edges(&boxes, &short.collect::<Vec<_>>(), &config);
    parts.sort_by_key(|(part, ..)| (std::cmp::Reverse(part.len()), part.iter().map(|&(node, _)| node).min()));
    let (mut across, mut start) = (vec![0.0; layers.len()], 0.0);
    for (part, ..) in parts {
        let left = part.iter().map(|&(_, (x, _))| x).fold(f64::INFINITY, f64::min);
        part.iter().for_each(|&(node, (x, _))| across[node] = start + x - left);
        start = part.iter().map(|&(node, _)| across[node] + 1.0).fold(start, f64::max);
    }
    across
}
