//! Work that is done once for each key, whichever thread asks first.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Mutex, OnceLock};

use foldhash::HashMapExt;

use super::{Map, lock};

pub(crate) struct Memo<K, V> {
    indices: Mutex<Map<K, usize>>,
    values: boxcar::Vec<OnceLock<V>>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { indices: Mutex::default(), values: boxcar::Vec::new() }
    }
}

impl<K: Hash + Eq, V> Memo<K, V> {
    /// A memo with room for this many keys before it has to grow.
    pub(crate) fn with_capacity(keys: usize) -> Self {
        Self { indices: Mutex::new(Map::with_capacity(keys)), values: boxcar::Vec::with_capacity(keys) }
    }

    /// The value for `key`. `make` is given a number that no other key has, and only threads that
    /// want the same key wait for it.
    pub(crate) fn get<Q>(&self, key: &Q, make: impl FnOnce(usize) -> V) -> &V
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        let mut indices = lock(&self.indices);
        let index = indices.get(key).copied().unwrap_or_else(|| {
            let index = self.values.push(OnceLock::new());
            indices.insert(key.to_owned(), index);
            index
        });
        drop(indices);
        self.values[index].get_or_init(|| make(index))
    }

    /// The value that was given this number.
    pub(crate) fn numbered(&self, index: usize) -> &V {
        self.values[index].wait()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.values.iter().filter_map(|(_, value)| value.get())
    }
}
