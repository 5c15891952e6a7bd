//! A C++20 module dependency scanner: what imports what, whether the compiled interfaces fit
//! together, and whether they are up to date.
//!
//! ```
//! use modscan::{Input, Severity};
//!
//! let scan = Input::new().path("examples/msvc-tree").scan()?;
//! for unit in scan.build_order() {
//!     let imports: Vec<&str> = unit.imports().iter().map(|import| import.name()).collect();
//!     println!("{:?} imports {imports:?}", unit.provides());
//! }
//! let errors: Vec<_> = scan.check().into_iter().filter(|found| found.severity() == Severity::Error).collect();
//! assert_eq!(errors[0].code(), "runtime-mismatch");
//! # Ok::<(), modscan::Error>(())
//! ```

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod affected;
mod api;
mod bmi;
mod build_model;
mod cache;
mod check;
#[doc(hidden)]
pub mod cli;
mod command;
mod compdb;
mod compile_cache;
mod compiler;
mod compiler_exports;
mod context;
mod diagnostic;
mod discover;
mod emit;
mod error;
mod exports;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz;
mod graph;
mod header_units;
mod hotspots;
pub mod introspect;
mod monitor;
mod outputs;
mod p1689;
mod plan;
mod report;
mod settings;
mod source;
mod toolchain;
mod unit;
mod util;

pub use api::{Input, Scan};
pub use diagnostic::{Diagnostic, Severity};
pub use error::Error;
pub use unit::{Import, Kind, Unit};
