//! Maps the journal into memory, while other processes extend it or even shorten it.
//!
//! Copying the entries out of the file would cost more than the rest of a one-file scan.

#![allow(unsafe_code, reason = "mapping a file and handling a signal have no safe interface")]

use std::fs::File;
use std::sync::atomic::{AtomicU32, Ordering};

use memmap2::{MmapOptions, MmapRaw};

use self::guard::Guard;

/// A file that begins with a part which other processes rewrite, and goes on with one that they only
/// append to.
pub(super) struct Mapping {
    /// Dropped first, so that it never covers addresses that are no longer ours.
    guard: Guard,
    map: MmapRaw,
    file: File,
    /// The length of the part that is rewritten.
    mutable_length: usize,
}

impl Mapping {
    /// Maps the first `length` bytes of `file`, of which the first `mutable_length` may change.
    pub(super) fn new(file: File, length: usize, mutable_length: usize) -> Option<Self> {
        assert!(mutable_length <= length);
        let map = MmapOptions::new().len(length).map_raw_read_only(&file).ok()?;
        Some(Self { guard: Guard::new(&map)?, map, file, mutable_length })
    }

    /// The word with this index in the part that is rewritten.
    pub(super) fn load_word(&self, index: usize) -> u32 {
        assert!(index < self.mutable_length / size_of::<u32>());
        // SAFETY: the word lies within the mapping, which starts on a page and so aligns it. This part is
        // only ever read as atomics, which may change at any time. A relaxed load of this size is allowed
        // on read-only memory.
        let word = unsafe { &*self.map.as_ptr().cast::<AtomicU32>().add(index) };
        word.load(Ordering::Relaxed)
    }

    /// Whether the file is still as long as the mapping, and always was when it was read. If not, zeros may
    /// have been read in place of its content.
    pub(super) fn is_intact(&self) -> bool {
        // The rest of the page in which a shortened file ends turns to zeros without any signal.
        let is_whole = self.file.metadata().is_ok_and(|metadata| metadata.len() >= self.map.len() as u64);
        is_whole && !self.guard.has_faulted()
    }

    /// The part that is only appended to.
    pub(super) fn immutable_part(&self) -> &[u8] {
        let length = self.map.len() - self.mutable_length;
        // SAFETY: the range lies within the mapping, which lives as long as `self`. modscan never changes
        // these bytes or shortens the file; it replaces a full journal by renaming. If another program
        // shortens it, the bytes stay readable, and `is_intact` tells the reader to discard its results.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().add(self.mutable_length), length) }
    }
}

/// On Unix, reading a page that a file no longer has raises `SIGBUS`. A guard handles that by putting
/// zeros in place of the whole mapping.
#[cfg(unix)]
mod guard {
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    use memmap2::MmapRaw;

    /// A range of addresses that is guarded. It is free while `start` is 0.
    struct Region {
        start: AtomicUsize,
        length: AtomicUsize,
        has_faulted: AtomicBool,
    }

    /// A signal handler can take no lock, so the regions are a fixed table. A program that uses the
    /// library may run several scans at once; any beyond this many do without the journal.
    static REGIONS: [Region; 64] = [const {
        Region {
            start: AtomicUsize::new(0),
            length: AtomicUsize::new(0),
            has_faulted: AtomicBool::new(false),
        }
    }; 64];

    /// The handler that ours replaced, or nothing if ours could not be installed.
    static PREVIOUS_HANDLER: OnceLock<Option<libc::sigaction>> = OnceLock::new();

    pub(super) struct Guard(&'static Region);

    impl Guard {
        pub(super) fn new(map: &MmapRaw) -> Option<Self> {
            PREVIOUS_HANDLER.get_or_init(install_handler).as_ref()?;

            let start = map.as_ptr().expose_provenance();
            let region = REGIONS
                .iter()
                .find(|region| region.start.compare_exchange(0, start, SeqCst, SeqCst).is_ok())?;
            region.has_faulted.store(false, SeqCst);
            region.length.store(map.len(), SeqCst);
            Some(Self(region))
        }

        pub(super) fn has_faulted(&self) -> bool {
            self.0.has_faulted.load(SeqCst)
        }
    }

    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.length.store(0, SeqCst);
            self.0.start.store(0, SeqCst);
        }
    }

    fn install_handler() -> Option<libc::sigaction> {
        // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO` asks for.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            let mut previous: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_bus_error as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            (libc::sigaction(libc::SIGBUS, &raw const action, &raw mut previous) == 0).then_some(previous)
        }
    }

    /// When this returns, the read that faulted is tried again.
    extern "C" fn on_bus_error(_signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
        // SAFETY: the system passes a valid `siginfo_t`.
        let address = unsafe { (*info).si_addr() }.addr();
        for region in &REGIONS {
            let start = region.start.load(SeqCst);
            let length = region.length.load(SeqCst);
            if start != 0 && (start..start + length).contains(&address) {
                region.has_faulted.store(true, SeqCst);
                let start = std::ptr::with_exposed_provenance_mut(start);
                let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
                // SAFETY: the range is that of a live mapping of ours, and stays mapped and readable.
                if unsafe { libc::mmap(start, length, libc::PROT_READ, flags, -1, 0) } != libc::MAP_FAILED {
                    return;
                }
            }
        }

        // The fault is not ours to mend, so its repetition goes to whoever handled it before.
        match PREVIOUS_HANDLER.get() {
            // SAFETY: `previous` is what `sigaction` gave, and both calls are allowed in a handler.
            Some(Some(previous)) => unsafe {
                libc::sigaction(libc::SIGBUS, previous, std::ptr::null_mut());
            },
            _ => unsafe {
                libc::signal(libc::SIGBUS, libc::SIG_DFL);
            },
        }
    }
}

/// Windows lets no program shorten a file that is mapped, so there is nothing to guard against.
#[cfg(not(unix))]
mod guard {
    pub(super) struct Guard;

    impl Guard {
        pub(super) fn new(_map: &memmap2::MmapRaw) -> Option<Self> {
            Some(Self)
        }

        pub(super) fn has_faulted(&self) -> bool {
            false
        }
    }
}
