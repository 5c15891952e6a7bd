//! `explain`.

use super::{Outcome, args, console};
use crate::diagnostic::Code;
use crate::error::Result;
use crate::report::manual;

pub(super) fn run(args: args::Explain) -> Result<Outcome> {
    let text = match args.code {
        Some(code) => format!("{}: {}\n\n{}\n", code.name(), code.meaning(), manual::section(code)),
        None => {
            let width = Code::ALL.iter().map(|code| code.name().len()).max().unwrap_or(0);
            Code::ALL.iter().map(|code| format!("{:width$}  {}\n", code.name(), code.meaning())).collect()
        }
    };
    console::emit(None, &text).map(|()| Outcome::Success)
}
