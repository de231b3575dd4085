//! Collects the entries of a Hessian that may be other than zero.

/// Terms that follow each other mostly repeat the same entries, and a small table catches those.
const RECENT_BITS: u32 = 10;

/// The pattern of a Hessian, which [`Objective::sparsity`](crate::Objective::sparsity) fills in.
///
/// It is symmetric and always holds the diagonal. Entries may come in any order and more than
/// once, so the parts of a sum add to one pattern in turn. Past its limit it turns
/// [dense](Self::is_dense) and ignores further entries: stop looking for them then.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sparsity {
    variables: usize,
    limit: usize,
    /// Entries below the diagonal, as `column << 32 | row`.
    keys: Vec<u64>,
    recent: Vec<u64>,
    tidy_at: usize,
    dense: bool,
}

impl Sparsity {
    /// A diagonal pattern that turns dense at about `limit` distinct entries below the diagonal.
    pub fn new(variables: usize, limit: usize) -> Self {
        Self {
            variables,
            limit,
            keys: Vec::new(),
            recent: vec![0; 1 << RECENT_BITS],
            tidy_at: limit.saturating_add(1),
            dense: u32::try_from(variables).is_err(),
        }
    }

    /// Adds the entries (i, j) and (j, i). An index out of range makes the pattern dense.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize) {
        self.dense |= i.max(j) >= self.variables;
        if i == j || self.dense {
            return;
        }
        let key = (i.min(j) as u64) << 32 | i.max(j) as u64;
        let slot = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS);
        if std::mem::replace(&mut self.recent[slot as usize], key) != key {
            self.keys.push(key);
            if self.keys.len() >= self.tidy_at {
                self.tidy();
            }
        }
    }

    /// Adds every pair of these distinct variables, as a nonlinear function of them all does.
    pub fn add_block(&mut self, variables: &[usize]) {
        self.dense |= variables.len() > self.largest_block();
        for (k, &i) in variables.iter().enumerate() {
            if self.dense {
                return;
            }
            variables[..k].iter().for_each(|&j| self.add(i, j));
        }
    }

    /// A block of more variables than this makes the pattern dense by itself.
    fn largest_block(&self) -> usize {
        self.limit.saturating_mul(2).isqrt() + 1
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    /// Makes the pattern dense.
    pub(crate) fn give_up(&mut self) {
        self.dense = true;
    }

    /// Whether the pattern has passed its limit.
    #[inline]
    pub fn is_dense(&self) -> bool {
        self.dense
    }

    /// The distinct entries (row, column) below the diagonal, by column, or `None` if it is dense.
    pub fn entries(&mut self) -> Option<impl ExactSizeIterator<Item = (usize, usize)> + Clone> {
        self.tidy();
        let split = |key: &u64| (*key as u32 as usize, (key >> 32) as usize);
        (!self.dense).then(|| self.keys.iter().map(split))
    }

    #[cold]
    fn tidy(&mut self) {
        self.keys.sort_unstable();
        self.keys.dedup();
        self.dense |= self.keys.len() > self.limit;
        self.tidy_at = self.tidy_at.max(2 * self.keys.len());
    }
}

#[cfg(test)]
mod tests {
    use super::Sparsity;

    #[test]
    fn entries_are_symmetric_and_distinct() {
        let mut pattern = Sparsity::new(4, 3);
        for _ in 0..5 {
            pattern.add_block(&[3, 0, 2]);
            pattern.add(0, 3);
            pattern.add(1, 1);
        }
        assert_eq!(pattern.entries().unwrap().collect::<Vec<_>>(), [(2, 0), (3, 0), (3, 2)]);
    }

    #[test]
    fn a_pattern_turns_dense_past_its_limit_or_its_size() {
        let mut pattern = Sparsity::new(100, 10);
        (1..12).for_each(|i| pattern.add(0, i));
        assert!(pattern.is_dense() && pattern.entries().is_none());
        let mut pattern = Sparsity::new(100, 10);
        pattern.add(100, 0);
        assert!(pattern.is_dense());
    }
}
