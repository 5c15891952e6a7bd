//! What the stages of one run share.

use crate::cache::Cache;
use crate::monitor::Monitor;
use crate::outputs::Outputs;
use crate::toolchain::Toolchains;

/// The disk cache, the progress monitor, the compilers and the outputs of one run.
pub(crate) struct Context<'a> {
    pub(crate) cache: &'a Cache,
    pub(crate) monitor: &'a Monitor,
    pub(crate) toolchains: Toolchains<'a>,
    pub(crate) outputs: Outputs,
}

impl<'a> Context<'a> {
    pub(crate) fn new(cache: &'a Cache, monitor: &'a Monitor) -> Self {
        Self { cache, monitor, toolchains: Toolchains::new(cache, monitor), outputs: Outputs::default() }
    }
}
