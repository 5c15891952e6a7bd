//! A log of the first access to each key within nested spans of evaluation.
//!
//! A header that is being recorded is a span, and a header that it includes is a span within it. Each
//! span needs every key that was accessed in it, once. Spans are numbered in the order in which they
//! open, and each key remembers the span that last logged it. So a key is new to a span exactly if that
//! number is less than the span's own.

/// A key that is a small number.
pub(crate) trait LogKey: Copy {
    fn index(self) -> usize;
}

/// The number of a span. A span that opens later has a greater one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SpanId(u32);

impl SpanId {
    /// Stands for no span, and is less than any.
    const NONE: Self = Self(0);

    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    /// Whether so many numbers are used that one more unit could run out of them.
    pub(crate) fn is_nearly_exhausted(self) -> bool {
        self.0 > u32::MAX / 2
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Access<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    /// The span that had last logged the key before this access.
    earlier: SpanId,
}

/// Where a span began, for reading and closing it.
#[derive(Clone, Copy)]
pub(crate) struct SpanStart {
    first_access: usize,
    outer: SpanId,
}

pub(crate) struct AccessLog<K, V> {
    accesses: Vec<Access<K, V>>,
    /// For each key, the span that last logged it.
    last_spans: Vec<SpanId>,
    /// The innermost open span.
    current: SpanId,
}

impl<K, V> Default for AccessLog<K, V> {
    fn default() -> Self {
        Self { accesses: Vec::new(), last_spans: Vec::new(), current: SpanId::NONE }
    }
}

impl<K: LogKey, V: Copy> AccessLog<K, V> {
    pub(crate) fn is_open(&self) -> bool {
        self.current != SpanId::NONE
    }

    #[inline]
    fn last_span(&mut self, key: K) -> &mut SpanId {
        if key.index() >= self.last_spans.len() {
            self.last_spans.resize(key.index() + 256, SpanId::NONE);
        }
        &mut self.last_spans[key.index()]
    }

    /// Logs an access, if a span is open and the key is new to it.
    #[inline]
    pub(crate) fn note(&mut self, key: K, value: V) {
        let current = self.current;
        if current != SpanId::NONE && *self.last_span(key) < current {
            let earlier = std::mem::replace(self.last_span(key), current);
            self.accesses.push(Access { key, value, earlier });
        }
    }

    pub(crate) fn note_all(&mut self, accesses: &[(K, V)]) {
        if self.is_open() {
            for &(key, value) in accesses {
                self.note(key, value);
            }
        }
    }

    /// Keeps later accesses to `key` out of the spans that are open now.
    #[inline]
    pub(crate) fn ignore(&mut self, key: K) {
        *self.last_span(key) = self.current;
    }

    pub(crate) fn open(&mut self, span: SpanId) -> SpanStart {
        SpanStart { first_access: self.accesses.len(), outer: std::mem::replace(&mut self.current, span) }
    }

    /// The accesses of the span that began at `start`.
    pub(crate) fn since(&self, start: SpanStart) -> &[Access<K, V>] {
        &self.accesses[start.first_access..]
    }

    /// The accesses of all open spans.
    pub(crate) fn all(&self) -> &[Access<K, V>] {
        &self.accesses
    }

    /// Ends a span, and keeps those of its accesses that are new to the one around it.
    pub(crate) fn close(&mut self, start: SpanStart) {
        // The loop copies every access and counts only some, which spares it an unpredictable branch.
        let mut kept = start.first_access;
        for index in start.first_access..self.accesses.len() {
            let access = self.accesses[index];
            self.accesses[kept] = access;
            kept += usize::from(access.earlier < start.outer);
        }
        self.accesses.truncate(kept);
        self.current = start.outer;
    }

    /// Abandons every open span.
    pub(crate) fn clear(&mut self) {
        self.accesses.clear();
        self.current = SpanId::NONE;
    }
}
