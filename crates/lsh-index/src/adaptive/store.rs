//! Storing tables without their family, which the reader makes again.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Points, Result, check};

use super::calibrate::Measured;
use super::family::AnyFamily;
use super::tables::AdaptiveTables;
use crate::keyed::{Keyed, Keying};
use crate::ladder::Ladder;
use crate::scan::Scan;

/// The points that the tables were built from.
struct First<'a, P>(&'a P, usize);

impl<P: Points> Points for First<'_, P> {
    type Point = P::Point;

    fn len(&self) -> usize {
        self.1
    }

    fn point(&self, row: usize) -> Result<&P::Point> {
        self.0.point(row)
    }
}

impl<P: Points, M> AdaptiveTables<P, M>
where
    Scan<P, M>: Store,
{
    /// Writes all but the family.
    ///
    /// # Errors
    ///
    /// The tables were read from damaged data.
    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        let Ladder { scan, rungs } = &self.ladder;
        scan.write(writer)?;
        let radii: Vec<f64> = rungs.iter().map(|rung| rung.0).collect();
        writer.value(&(self.planned_points, &self.measured, radii))?;
        rungs.iter().try_for_each(|(_, keyed)| keyed.write_tables(writer))
    }

    /// Reads what [`write`](Self::write) wrote. `family` is given the points and the radii that it
    /// was given by [`build`](Self::build), and must return the same families.
    ///
    /// # Errors
    ///
    /// The data is damaged.
    pub fn read(
        reader: &mut Reader<'_>,
        family: impl Fn(&dyn Points<Point = P::Point>, &M, f64) -> Result<AnyFamily<P::Point>>,
    ) -> Result<Self> {
        let scan = Scan::<P, M>::read(reader)?;
        let (planned_points, measured, radii): (usize, Measured, Vec<f64>) = reader.value()?;
        if planned_points > scan.points().len() || !radii.is_sorted() {
            return Err(Error::damaged("the plan of the tables is invalid"));
        }
        let rung = |radius| {
            let made = check::positive("a radius", radius).and_then(|()| {
                family(&First(scan.points(), planned_points), scan.metric(), radius)
            });
            let family = made.map_err(Error::damaged)?;
            if family.guarantee().is_some() == measured.is_calibrated() {
                return Err(Error::damaged("the calibration does not suit the family"));
            }
            Ok((radius, Keyed::read_tables(reader, family, Keying::Mixed, scan.points().len())?))
        };
        let rungs = radii.into_iter().map(rung).collect::<Result<_>>()?;
        Ok(Self { ladder: Ladder { scan, rungs }, measured, planned_points })
    }
}
