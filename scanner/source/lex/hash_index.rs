//! Numbers the entries of an interning table, and finds them by their 64-bit hashes.
//!
//! A scan of one file spends much of its time on adding thousands of names and definitions, whose hashes it has
//! already. This table does only that, so it needs fewer instructions than a general hash map.

/// Marks a slot that holds no entry's number.
const FREE: u32 = u32::MAX;

/// A hash table with linear probing, from which nothing is ever removed.
pub(crate) struct HashIndex {
    /// The hash of each entry, by its number.
    hashes: Vec<u64>,
    /// The numbers of the entries. The length is a power of two, and at least half of the slots are free.
    slots: Vec<u32>,
}

impl HashIndex {
    /// An index with room for this many entries before it has to grow.
    pub(crate) fn with_capacity(entries: usize) -> Self {
        Self { hashes: Vec::with_capacity(entries), slots: vec![FREE; (2 * entries).next_power_of_two()] }
    }

    #[inline]
    pub(crate) fn hash(&self, entry: u32) -> u64 {
        self.hashes[entry as usize]
    }

    /// The first entry that has this hash.
    #[inline]
    pub(crate) fn find(&self, hash: u64) -> Option<u32> {
        self.probe(hash, |_| true).ok()
    }

    /// The first entry that has this hash and passes `is_same`. If there is none, one is added with the next number.
    #[inline]
    pub(crate) fn find_or_add(&mut self, hash: u64, is_same: impl Fn(u32) -> bool) -> u32 {
        self.probe(hash, is_same).unwrap_or_else(|free_slot| {
            let entry = self.hashes.len() as u32;
            self.slots[free_slot] = entry;
            self.hashes.push(hash);
            if 2 * self.hashes.len() > self.slots.len() {
                self.grow();
            }
            entry
        })
    }

    /// Returns the entry that was found, or else the free slot at which the search ended.
    #[inline]
    fn probe(&self, hash: u64, is_same: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mask = self.slots.len() - 1;
        let mut slot = hash as usize & mask;
        loop {
            match self.slots[slot] {
                FREE => return Err(slot),
                entry if self.hash(entry) == hash && is_same(entry) => return Ok(entry),
                _ => slot = (slot + 1) & mask,
            }
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![FREE; 2 * self.slots.len()];
        for entry in 0..self.hashes.len() as u32 {
            if let Err(free_slot) = self.probe(self.hash(entry), |_| false) {
                self.slots[free_slot] = entry;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::HashIndex;

    proptest! {
        #![proptest_config(crate::util::seeded(200))]

        #[test]
        fn it_agrees_with_a_search_through_a_list(keys in prop::collection::vec(0..120u64, 0..300), capacity in 0..9usize) {
            // Three keys share each hash, and the hashes crowd at the end of the table, so that searches wrap around.
            let hash_of = |key: u64| !(key / 3);
            let mut index = HashIndex::with_capacity(capacity);
            let mut list: Vec<u64> = Vec::new();
            for key in keys {
                let first = list.iter().position(|&known| hash_of(known) == hash_of(key));
                prop_assert_eq!(index.find(hash_of(key)), first.map(|position| position as u32));

                let entry = index.find_or_add(hash_of(key), |entry| list[entry as usize] == key);
                if !list.contains(&key) {
                    list.push(key);
                }
                prop_assert_eq!(list[entry as usize], key);
                prop_assert_eq!(index.hash(entry), hash_of(key));
            }
        }
    }
}
