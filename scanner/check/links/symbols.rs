//! What an object file needs of a module, by the names in its symbol table.

use std::path::Path;

use object::{Object, ObjectSymbol, SymbolScope};

use crate::build_model::Build;
use crate::graph::UnitId;
use crate::util::files;

/// How the names of one module's symbols are spelled.
pub(super) struct Wanted {
    initializer: String,
    /// What the name of each entity that is attached to it holds. The entities of a partition go by their module.
    attachment: Option<String>,
}

impl Wanted {
    /// The Itanium ABI writes `a.b:p` as `W1aW1bWP1p`.
    pub(super) fn of(module: &str) -> Self {
        let words =
            |name: &str| name.split('.').map(|word| format!("W{}{word}", word.len())).collect::<String>();
        match module.split_once(':') {
            Some((primary, partition)) => Self {
                initializer: format!("_ZGI{}WP{}", words(primary), &words(partition)[1..]),
                attachment: None,
            },
            None => Self { initializer: format!("_ZGI{}", words(module)), attachment: Some(words(module)) },
        }
    }

    fn is_attached(&self, symbol: &str) -> bool {
        let around = self.attachment.as_deref().and_then(|mark| symbol.split_once(mark));
        around
            .is_some_and(|(before, after)| matches!(before, "_Z" | "_ZN" | "_ZNK") && !after.starts_with('W'))
    }
}

/// The symbols of an ELF object that a link depends on.
pub(super) struct Symbols {
    undefined: Vec<String>,
    /// Those that it defines, and that a shared library would not export.
    hidden: Vec<String>,
}

impl Symbols {
    /// Those of a node's object, unless that is missing or older than its source.
    pub(super) fn of_current_object(build: &Build<'_>, node: UnitId) -> Option<Self> {
        let files = build.files(node);
        let edited = files.source.as_deref().and_then(files::modified);
        files
            .objects()
            .filter(|object| files::modified(object) >= edited)
            .find_map(|object| Self::read(object))
    }

    fn read(object: &Path) -> Option<Self> {
        let bytes = files::read(object).ok()?;
        let file = object::File::parse(&*bytes).ok()?;
        let mut symbols = Self { undefined: Vec::new(), hidden: Vec::new() };
        for symbol in file.symbols().filter(|symbol| !symbol.is_weak()) {
            let name = symbol.name().ok().map(str::to_owned);
            if symbol.is_undefined() {
                symbols.undefined.extend(name);
            } else if symbol.scope() == SymbolScope::Linkage {
                symbols.hidden.extend(name);
            }
        }
        Some(symbols)
    }

    pub(super) fn needs_initializer(&self, module: &Wanted) -> bool {
        self.undefined.contains(&module.initializer)
    }

    /// Whether it needs the module's initializer, or one of its entities.
    pub(super) fn needs_any(&self, module: &Wanted) -> bool {
        self.needs_initializer(module) || self.undefined.iter().any(|symbol| module.is_attached(symbol))
    }

    pub(super) fn hides_initializer(&self, module: &Wanted) -> bool {
        self.hidden.contains(&module.initializer)
    }
}
