//! End-to-end tests, a module for each topic.

#[cfg(unix)]
mod affected;
mod bad_input;
mod build_cmake;
mod build_incremental;
mod build_model;
mod build_ninja;
mod cache;
mod clang_gcc_compat;
mod clang_gcc_read;
mod clang_gcc_stale;
mod command_line;
#[cfg(unix)]
mod compile_cache;
#[cfg(unix)]
mod compiler_exports;
#[cfg(unix)]
mod faults;
mod graph;
mod hotspots;
mod html;
mod ifc_check;
mod ifc_read;
mod ifc_stale;
mod install;
mod introspection;
mod layering;
mod library;
mod limits;
#[cfg(unix)]
mod manual;
mod msbuild;
mod newest_clang;
mod overwriting;
#[cfg(unix)]
mod packages;
mod planning;
#[cfg(unix)]
mod platforms;
mod program;
mod providers;
mod random_edits;
mod reports;
mod source_commands;
mod source_directives;
mod source_folder;
mod source_oracle;
mod support;
mod windows;
