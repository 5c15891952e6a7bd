//! Limits on the work that one IFC can cause.
//!
//! Types share their parts, so a few damaged bytes can describe a type that contains itself, or one
//! whose spelling doubles at each of a hundred levels. Such a file is refused quickly.

use std::cell::Cell;

use crate::bmi::ifc::IfcFile;
use crate::bmi::{ReadResult, corrupt};

/// The deepest nesting of types, expressions and scopes. The standard library needs under 100.
const MAX_DEPTH: u32 = 400;
/// What a step costs in addition to the bytes that it produces.
const STEP_COST: u64 = 16;

pub(super) struct Budget {
    /// Bytes that may still be produced, counting each again at every level that copies it.
    work: Cell<u64>,
    /// Bytes that may still be kept as results.
    kept: Cell<u64>,
    depth: Cell<u32>,
}

impl Budget {
    pub(super) fn new(file: &IfcFile) -> Self {
        let allowance =
            |base: u64, factor: u64, limit: u64| Cell::new((base + file.size() * factor).min(limit));
        Self {
            work: allowance(16 << 20, 256, 1 << 30),
            kept: allowance(4 << 20, 32, 256 << 20),
            depth: Cell::new(0),
        }
    }

    /// Accounts for one step that produced or examined `bytes`.
    pub(super) fn spend(&self, bytes: usize) -> ReadResult<()> {
        take(&self.work, bytes as u64 + STEP_COST)
    }

    /// Accounts for a result that stays in memory.
    pub(super) fn keep(&self, bytes: usize) -> ReadResult<()> {
        take(&self.kept, bytes as u64)
    }

    /// Runs `step` one level deeper.
    pub(super) fn nested<T>(&self, step: impl FnOnce() -> ReadResult<T>) -> ReadResult<T> {
        let depth = self.depth.get();
        if depth == MAX_DEPTH {
            return corrupt(format!(
                "a declaration contains itself, or is nested more than {MAX_DEPTH} deep"
            ));
        }
        self.spend(0)?;

        self.depth.set(depth + 1);
        let result = step();
        self.depth.set(depth);
        result
    }
}

fn take(allowance: &Cell<u64>, amount: u64) -> ReadResult<()> {
    let Some(left) = allowance.get().checked_sub(amount) else {
        return corrupt("its declarations describe far more text than a file of its size can");
    };
    allowance.set(left);
    Ok(())
}
