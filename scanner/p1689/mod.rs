//! P1689R5, the format in which scanners tell build systems what each unit provides and requires.

pub(crate) mod read;
pub(crate) mod source_dependencies;
pub(crate) mod write;
