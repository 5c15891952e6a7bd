//! The versions of the `.pcm` format, and what each lays out in its own way.

use crate::util::digest::Algorithm;

/// The major version of the format, which is not that of Clang.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Version(pub(super) u64);

/// What part a module plays, from Clang's `Module::ModuleKind`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ModuleKind {
    /// One of Clang's own modules, which a module map describes.
    FromModuleMap,
    HeaderUnit,
    InternalPartition,
    Interface,
}

impl Version {
    const CLANG_16: Self = Self(25);
    pub(super) const CLANG_17: Self = Self(27);
    pub(super) const CLANG_18: Self = Self(29);
    pub(super) const CLANG_19: Self = Self(31);
    const CLANG_20: Self = Self(34);
    const CLANG_22: Self = Self(35);
    const CLANG_23: Self = Self(39);

    /// The format of each release whose files have been studied.
    const RELEASES: [(u64, Self); 8] = [
        (16, Self::CLANG_16),
        (17, Self::CLANG_17),
        (18, Self::CLANG_18),
        (19, Self::CLANG_19),
        (20, Self::CLANG_20),
        (21, Self::CLANG_20),
        (22, Self::CLANG_22),
        (23, Self::CLANG_23),
    ];

    /// Whether this is the format of a release whose files have been studied.
    pub(super) fn is_known(self) -> bool {
        Self::RELEASES.iter().any(|&(_, version)| version == self)
    }

    /// Whether LLVM's own Clang `release` writes this format. Vendors number their releases in their own way.
    pub(super) fn is_of_release(self, release: u64) -> bool {
        Self::RELEASES.contains(&(release, self))
    }

    /// Whether its input files can be read. That also holds for the development builds and the
    /// vendors' branches that lie between the known releases.
    pub(super) fn has_known_inputs(self) -> bool {
        (Self::CLANG_16..=Self::CLANG_23).contains(&self)
    }

    /// How input files are hashed under `-fpch-validate-input-files-content`.
    pub(super) fn input_hash(self) -> Option<Algorithm> {
        let algorithm = if self >= Self::CLANG_19 { Algorithm::Xxh3 } else { Algorithm::LlvmHash };
        self.is_known().then_some(algorithm)
    }

    pub(super) fn module_kind(self, number: u64) -> ModuleKind {
        match (number, self >= Self::CLANG_17) {
            (0, _) => ModuleKind::FromModuleMap,
            (1, true) | (2, false) => ModuleKind::HeaderUnit,
            (5, true) | (4, false) => ModuleKind::InternalPartition,
            _ => ModuleKind::Interface,
        }
    }
}
