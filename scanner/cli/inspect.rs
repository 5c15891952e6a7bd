//! `inspect`: all that one file says of itself.

use super::args::TextOrJson;
use super::interfaces::report_failures;
use super::load::{load, scan_options};
use super::{Outcome, args, console};
use crate::bmi::Depth;
use crate::context::Context;
use crate::discover::{Implied, Request, ScanOptions};
use crate::error::{Error, Result};
use crate::{emit, exports};

pub(super) fn run(args: args::Inspect, context: &Context<'_>) -> Result<Outcome> {
    if args.file.is_dir() {
        return Err(Error::in_file(
            &args.file,
            "is a folder; `modscan scan --format json` lists the units in one",
        ));
    }
    let request = Request { paths: vec![args.file], ..Request::default() };
    let scanned =
        load(&request, ScanOptions { depth: Depth::Inputs, ..scan_options(Implied::Ignore) }, context)?;

    // The rest of a file is still shown if its declarations are damaged.
    let mut failures = Vec::new();
    let count = |unit| exports::count(unit).map_err(|failure| failures.push(*failure)).ok().flatten();
    let counts: Vec<_> = scanned.units.iter().map(count).collect();
    report_failures(&failures);

    let text = match args.output.format(args.format) {
        TextOrJson::Text => emit::inspect::text(&scanned.units, &counts),
        TextOrJson::Json => emit::inspect::json(&scanned.units, &counts),
    };
    console::emit(args.output.output.as_deref(), &text)?;
    Ok(Outcome::unless(scanned.has_errors() || !failures.is_empty()))
}
