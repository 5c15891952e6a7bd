//! Turns modules on for GCC's commands, where the build that is being written will do so.

use std::sync::Arc;

use crate::command::flags::{Driver, Flags};
use crate::compiler::gcc;
use crate::context::Context;
use crate::settings::Compiler;
use crate::source::Job;
use crate::util::Map;

/// Appends [`gcc::ENABLE`] to the commands of GCC for C++20 and later, as their build will. The flag
/// defines `__cpp_modules`, so a scan without it misses the imports that depend on that macro.
pub(super) fn enable(jobs: &mut [Job], context: &Context<'_>) {
    // Commands that shared their flags go on sharing them. The old flags are kept alive, so that
    // their address, which is the key, is not used again.
    let mut replacements: Map<usize, (Arc<Flags>, Option<Arc<Flags>>)> = Map::default();

    for job in jobs {
        let Job::Command(command) = job else { continue };
        if command.flags.driver != Driver::Gnu || command.makes_precompiled_header() {
            continue;
        }
        let (_, replacement) = replacements.entry(Arc::as_ptr(&command.flags).addr()).or_insert_with(|| {
            // A compiler that can't be run is reported by the scan.
            let is_gcc = matches!(context.toolchains.module_compiler(command), Ok(Some(Compiler::Gcc)));
            (command.flags.clone(), is_gcc.then(|| Arc::new(with_modules(&command.flags))))
        });
        if let Some(flags) = replacement {
            Arc::make_mut(command).flags = flags.clone();
        }
    }
}

fn with_modules(flags: &Flags) -> Flags {
    let mut flags = flags.clone();
    flags.args.push(gcc::ENABLE.to_owned());
    flags.language_flags.push(vec![gcc::ENABLE.to_owned()]);
    flags.enables_modules = true;
    flags
}
