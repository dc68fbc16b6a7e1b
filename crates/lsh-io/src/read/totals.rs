//! Notices the row of totals that ends many a spreadsheet.

use super::rows::Rows;

const WORDS: [&str; 13] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "average",
    "mean",
    "all",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totaal",
    "totale",
    "total général",
];

/// Whether a cell is what such a row is called. A record may be called so too.
pub(super) fn is_title(cell: &str) -> bool {
    let cell = cell.trim().trim_end_matches(':');
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The sums of a table's numeric columns so far.
#[derive(Clone)]
pub(super) struct Totals {
    sums: Vec<f64>,
    magnitudes: Vec<f64>,
    rows: usize,
}

impl Totals {
    pub(super) fn new(width: usize) -> Self {
        Self { sums: vec![0.0; width], magnitudes: vec![0.0; width], rows: 0 }
    }

    pub(super) fn add(&mut self, rows: &Rows) {
        for row in rows.floats.chunks_exact(self.sums.len()) {
            for ((sum, magnitude), &value) in
                self.sums.iter_mut().zip(&mut self.magnitudes).zip(row)
            {
                *sum += f64::from(value);
                *magnitude += f64::from(value.abs());
            }
            self.rows += 1;
        }
    }

    /// Makes the table's last record, which `rows` ends with and which has been added, malformed if
    /// it sums up the others.
    pub(super) fn check_last(&self, rows: &mut Rows) {
        let Some(last) = rows.floats.rchunks_exact(self.sums.len()).next() else { return };
        let columns = || last.iter().map(|&it| f64::from(it)).zip(&self.sums).zip(&self.magnitudes);
        let are = |times: usize, slack: f64| {
            let fits = columns().filter(move |((last, sum), magnitude)| {
                *last != 0.0 && (*last * times as f64 - *sum).abs() <= slack * *magnitude
            });
            fits.count()
        };
        let is_totals = match rows.has_totals_title {
            // A sheet shows rounded figures, and leaves some columns out of such a row.
            true => self.rows > 2 && 2 * are(2, 1e-3).max(are(self.rows, 1e-3)) >= last.len(),
            // A row of ones below a row for each axis is the sum of them by chance.
            false => {
                let is_flags = last.iter().all(|&value| value == last[0]);
                self.rows > 4 && !is_flags && are(2, 1e-6) == last.len()
            }
        };
        if is_totals {
            rows.reject_last("it holds the totals or the averages of the rows above".into());
        }
    }
}
