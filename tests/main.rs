//! End-to-end tests, a module for each topic.

mod bad_input;
mod build_cmake;
mod build_incremental;
mod build_ninja;
mod cache;
mod clang_gcc_compat;
mod clang_gcc_read;
mod clang_gcc_stale;
mod command_line;
mod graph;
mod html;
mod ifc_check;
mod ifc_read;
mod ifc_stale;
mod install;
mod introspection;
mod layering;
mod library;
mod limits;
mod providers;
mod source_commands;
mod source_directives;
mod source_folder;
mod source_oracle;
mod support;
mod windows;
