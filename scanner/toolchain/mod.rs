//! Compilers: their command lines, and what can be learned by asking them.

pub(crate) mod module_flags;
pub(crate) mod quoting;
