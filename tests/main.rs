//! End-to-end tests, a module for each topic.

mod bad_input;
mod command_line;
mod graph;
mod ifc_check;
mod ifc_read;
mod ifc_stale;
mod introspection;
mod providers;
mod support;
