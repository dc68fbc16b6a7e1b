//! Signatures and band keys, for people with their own storage.

use lsh_auto::{Banding, Closeness, Data, Error, Input, Observer, Result};
use lsh_core::{Family, Hasher, Planner, Points, bucket_key, check};
use lsh_minhash::{OnePermutation, OnePermutationHasher, Shingler};
use numpy::{IntoPyArray, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::columns::Array;
use crate::errors::exception;
use crate::job;
use crate::options::Options;
use crate::records::Records;

#[pyclass(frozen, module = "lshx._native")]
pub(crate) struct MinHasher {
    shingler: Option<Shingler>,
    hasher: OnePermutationHasher,
    banding: Banding,
    threads: Option<usize>,
}

#[pymethods]
impl MinHasher {
    #[new]
    fn new(slots: usize, options: &Options) -> PyResult<Self> {
        let settings = &options.settings;
        let shingler =
            settings.shingle.map(|shingle| Shingler::new(shingle, settings.normalisation));
        Ok(Self {
            shingler: shingler.transpose().map_err(exception)?,
            hasher: OnePermutation.draw(slots, settings.seed).map_err(exception)?,
            banding: banding(slots, settings).map_err(exception)?,
            threads: options.threads,
        })
    }

    fn banding(&self) -> (usize, usize) {
        self.banding.into()
    }

    /// The values end to end, and whether each record is empty and so has none.
    fn signatures<'py>(
        &self,
        py: Python<'py>,
        records: &mut Records,
    ) -> PyResult<(Array<'py, u64>, Array<'py, bool>)> {
        let slots = self.hasher.functions();
        records.with_input(py, |input| {
            let (mut values, length) = (Vec::new(), input.records().saturating_mul(slots));
            values.try_reserve_exact(length).map_err(std::io::Error::from)?;
            let empty: Vec<bool> = job::run(py, self.threads, |job| {
                values.resize(length, 0);
                let rows = values.par_chunks_mut(slots).enumerate();
                let sign = |elements: &mut Vec<u64>, (row, values)| {
                    if job.cancelled() {
                        return Err(lsh_core::Error::Cancelled.into());
                    }
                    let set = self.set(&input, row, elements)?;
                    if !set.is_empty() {
                        self.hasher.hash(set, values)?;
                    }
                    Ok(set.is_empty())
                };
                rows.map_init(Vec::new, sign).collect()
            })?;
            Ok((values.into_pyarray(py), empty.into_pyarray(py)))
        })
    }

    /// The keys end to end. Each depends on its band, so one table can hold them all.
    fn band_keys<'py>(
        &self,
        py: Python<'py>,
        signatures: PyReadonlyArray2<'py, u64>,
    ) -> PyResult<Array<'py, u64>> {
        let (slots, banding) = (self.hasher.functions(), self.banding);
        check::length(slots, signatures.shape()[1]).map_err(exception)?;
        let values = signatures.as_slice()?;
        let keys: Vec<_> = py.detach(|| {
            let bands = values
                .chunks(slots)
                .flat_map(|values| values[..banding.functions()].chunks(banding.k()).zip(0..));
            bands.map(|(values, band)| bucket_key(&[band, bucket_key(values)])).collect()
        });
        Ok(keys.into_pyarray(py))
    }
}

impl MinHasher {
    fn set<'a>(
        &self,
        input: &'a Input,
        row: usize,
        elements: &'a mut Vec<u64>,
    ) -> Result<&'a [u64]> {
        match (input, self.shingler) {
            (Input::Data(Data::Sets(sets)), _) => Ok(sets.point(row)?),
            (Input::Texts(texts), Some(shingler)) => {
                texts.read(row..row + 1, &mut Vec::new(), &mut |text| {
                    shingler.hashes(text, elements)
                })?;
                Ok(elements)
            }
            // A shingle chosen from each batch would make the batches incomparable.
            (Input::Texts(_), None) => Err(Error::Usage(
                "to sign texts, give the MinHasher a shingle, such as \"words:5\"".into(),
            )),
            _ => Err(Error::Usage("a MinHasher signs texts or token sets".into())),
        }
    }
}

/// The bands within `slots` that reach the recall and let the fewest distant pairs through.
fn banding(slots: usize, settings: &lsh_auto::Options) -> Result<Banding> {
    if let Some(banding) = settings.banding {
        check::count("k times L", banding.functions(), slots)?;
        return Ok(banding);
    }
    let (Some(Closeness::Threshold(threshold)), Some(recall)) =
        (settings.closeness, settings.recall)
    else {
        return Err(Error::Usage(
            "a MinHasher needs a threshold and a recall, or a banding".into(),
        ));
    };
    check::fraction("threshold", threshold)?;
    let planner = Planner::new(threshold, recall)?.max_functions(slots).hashing_costs(0.0, 0.0);
    Ok(planner.background(threshold / 2.0, 1.0).cheapest()?)
}
