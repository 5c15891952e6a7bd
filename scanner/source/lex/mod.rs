//! From the bytes of a file to its directives. Nothing here depends on a flag or a macro.

mod byte_search;
pub(super) mod directive_list;
pub(super) mod directive_scanner;
pub(super) mod hash_index;
mod hidden_pragma;
pub(super) mod intern;
pub(super) mod phases;
pub(super) mod token;
