//! A sparse symmetric matrix.

/// The lower triangle by rows. The columns of a row ascend, and end with the diagonal.
pub(crate) struct SparseSymmetric {
    pub row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl SparseSymmetric {
    /// Zeros on the diagonal and at these distinct (row, column) below it, which come by column.
    pub fn zeros(n: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut row_starts = vec![0u32; n + 1];
        entries.clone().for_each(|(row, _)| row_starts[row + 1] += 1);
        for row in 0..n {
            row_starts[row + 1] += row_starts[row] + 1;
        }
        let mut columns = vec![0; row_starts[n] as usize];
        let mut next = row_starts.clone();
        for (row, column) in entries.chain((0..n).map(|i| (i, i))) {
            columns[next[row] as usize] = column as u32;
            next[row] += 1;
        }
        Self { row_starts, values: vec![0.0; columns.len()], columns }
    }

    pub fn size(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// Where row `i` lies in `columns` and `values`.
    #[inline]
    pub fn span(&self, i: usize) -> std::ops::Range<usize> {
        self.row_starts[i] as usize..self.row_starts[i + 1] as usize
    }

    /// Every (row, column) below the diagonal.
    pub fn off_diagonal(&self) -> impl Iterator<Item = (usize, usize)> {
        let row = |i| self.columns[self.span(i)].iter().map(move |&j| (i, j as usize));
        (0..self.size()).flat_map(row).filter(|(i, j)| i != j)
    }

    pub fn diagonal(&self, out: &mut [f64]) {
        for (out, end) in out.iter_mut().zip(&self.row_starts[1..]) {
            *out = self.values[*end as usize - 1];
        }
    }

    /// out = A v.
    pub fn multiply(&self, v: &[f64], out: &mut [f64]) {
        self.sum_rows(v, out, |product| product);
    }

    /// Sets `out[i]` to the sum over j of `term(A[i][j] v[j])`.
    #[inline]
    pub fn sum_rows(&self, v: &[f64], out: &mut [f64], term: impl Fn(f64) -> f64) {
        for i in 0..self.size() {
            let (span, v_i) = (self.span(i), v[i]);
            let mut sum = term(self.values[span.end - 1] * v_i);
            for k in span.start..span.end - 1 {
                let (j, value) = (self.columns[k] as usize, self.values[k]);
                sum += term(value * v[j]);
                out[j] += term(value * v_i);
            }
            out[i] = sum;
        }
    }
}
