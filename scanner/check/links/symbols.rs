//! What an object file needs of a module, by the names in its symbol table.

use std::path::Path;

use object::{Object, ObjectSymbol};

use crate::util::files;

/// Whether the ELF file `object` leaves the initializer of `module` undefined, or one of the module's entities.
pub(super) fn refers_to(object: &Path, module: &str) -> bool {
    // The Itanium ABI writes `a.b:p` as `W1aW1bWP1p`. An entity's name has only the part before the colon.
    let words = |name: &str| name.split('.').map(|word| format!("W{}{word}", word.len())).collect::<String>();
    let (initializer, attachment) = match module.split_once(':') {
        Some((primary, partition)) => (format!("_ZGI{}WP{}", words(primary), &words(partition)[1..]), None),
        None => (format!("_ZGI{}", words(module)), Some(words(module))),
    };
    let is_attached = |symbol: &str| {
        let around = attachment.as_deref().and_then(|mark| symbol.split_once(mark));
        around
            .is_some_and(|(before, after)| matches!(before, "_Z" | "_ZN" | "_ZNK") && !after.starts_with('W'))
    };

    let Ok(bytes) = files::read(object) else { return false };
    let Ok(file) = object::File::parse(&*bytes) else { return false };
    let needed = file.symbols().filter(|symbol| symbol.is_undefined() && !symbol.is_weak());
    needed.filter_map(|symbol| symbol.name().ok()).any(|symbol| symbol == initializer || is_attached(symbol))
}
