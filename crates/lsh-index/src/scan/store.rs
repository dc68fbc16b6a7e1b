//! Storing a scan.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Matrix, Points, Result, Sketcher};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Scan, check_count};
use crate::cost::DistanceCosts;

impl<P, M, S> Store for Scan<P, M, S>
where
    P: Points + Store,
    M: Serialize + DeserializeOwned,
    S: Sketcher + Serialize + DeserializeOwned,
{
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.points.write(writer)?;
        self.removed.write(writer)?;
        writer.value(&(&self.metric, self.costs.fetched, self.costs.scanned))?;
        writer.value(&self.sketches.as_ref().map(|(sketcher, _)| sketcher))?;
        self.sketches.iter().try_for_each(|(_, rows)| rows.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (points, removed) = (P::read(reader)?, Array::read(reader)?);
        let (metric, fetched, scanned) = reader.value()?;
        check_count(points.len()).map_err(Error::damaged)?;
        let costs = DistanceCosts::new(fetched, scanned).map_err(Error::damaged)?;
        let mut sketches = None;
        if let Some(sketcher) = reader.value::<Option<S>>()? {
            let rows = Matrix::<u64>::read(reader)?;
            if (rows.len(), rows.width()) != (points.len(), sketcher.words()) {
                return Err(Error::damaged("the sketches do not match the points"));
            }
            sketches = Some((sketcher, rows));
        }
        Ok(Self { points, metric, sketches, removed, costs, progress: None })
    }
}
