//! Everything that modscan writes about a graph, other than diagnostics.

pub(crate) mod collate;
pub(crate) mod depfile;
pub(crate) mod dyndep;
pub(crate) mod exports;
mod graph;
pub(crate) mod hotspots;
pub(crate) mod html;
pub(crate) mod inspect;
pub(crate) mod make;
pub(crate) mod module_map;
pub(crate) mod ninja;
pub(crate) mod providers;
mod tree;
pub(crate) mod units;
pub(crate) mod view;
