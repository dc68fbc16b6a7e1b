//! The centred, scaled and rotated space in which cells and sketches live.

use lsh_core::{Error, Result, Seed, check};
use lsh_simd::{Backend, Rotation};

use crate::Distance;
use crate::lift::Lift;

/// The most dimensions. Beyond it, a product of byte vectors could overflow.
pub const MAX_DIMENSIONS: usize = 1 << 17;
/// Short vectors are padded to this, since each coordinate gives a sketch one bit.
const LEAST_LENGTH: usize = 128;
/// Squared lengths above this, in units of a typical length, could overflow in an estimate.
const FARTHEST: f32 = 1e30;
/// Points from which the origin and the scale are taken.
const SAMPLE: usize = 500;

/// What became of a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Embedding {
    Placed,
    /// A zero vector under cosine.
    Unmatchable,
    /// So far out that only true distances can be trusted.
    Remote,
}

/// Inner products treat the two differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Point,
    Query,
}

/// The points of a space, before it is centred.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Form {
    pub(crate) distance: Distance,
    pub(crate) width: usize,
    /// There is one for inner products.
    pub(crate) lift: Option<Lift>,
}

impl Form {
    /// What to multiply a vector by, and any coordinate that follows its own.
    #[inline]
    fn prepare(
        self,
        vector: &[f32],
        role: Role,
    ) -> std::result::Result<(f64, Option<f64>), Embedding> {
        match (self.lift, role) {
            (None, _) => {
                Ok((self.distance.unit_factor(vector).ok_or(Embedding::Unmatchable)?, None))
            }
            (Some(lift), Role::Point) => lift
                .point(vector)
                .map(|(factor, last)| (factor, Some(last)))
                .ok_or(Embedding::Remote),
            (Some(_), Role::Query) => {
                Ok((Lift::query(vector).ok_or(Embedding::Remote)?, Some(0.0)))
            }
        }
    }

    /// The coordinates of a prepared vector.
    pub(crate) fn coordinates(self) -> usize {
        self.width + usize::from(self.lift.is_some())
    }

    /// Refuses points that cells cannot hold.
    pub(crate) fn check(self) -> Result<()> {
        let is_served = match self.distance {
            Distance::Cosine | Distance::Euclidean => true,
            Distance::Dot => self.lift.is_some_and(Lift::is_valid),
            Distance::Manhattan => false,
        };
        if !is_served {
            let given = format_args!("{:?}", self.distance);
            return Err(Error::parameter(
                "the distance of cells",
                "cosine or Euclidean (an index also takes dot)",
                given,
            ));
        }
        check::count("the number of dimensions", self.width, MAX_DIMENSIONS)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Space {
    form: Form,
    origin: Vec<f64>,
    scale: f64,
    #[cfg_attr(not(feature = "serde"), allow(dead_code))]
    seed: Seed,
    rotation: Rotation,
}

impl Space {
    /// Centres on the bulk of `sample`, so that outliers move neither the origin nor the scale.
    pub(crate) fn fit(form: Form, sample: &[&[f32]], seed: Seed) -> Result<Self> {
        let width = form.coordinates();
        let mut rows: Vec<Vec<f64>> = (sample.iter().take(SAMPLE))
            // Sketching names the first bad row.
            .filter(|point| check::finite(point).is_ok())
            .filter_map(|point| {
                let (factor, last) = form.prepare(point, Role::Point).ok()?;
                Some(point.iter().map(|&value| f64::from(value) * factor).chain(last).collect())
            })
            .collect();
        let mut column = Vec::new();
        let middle: Vec<f64> = (0..width)
            .map(|axis| {
                column.clear();
                column.extend(rows.iter().take(63).map(|row| row[axis]));
                median(&mut column).unwrap_or(0.0)
            })
            .collect();
        let square =
            |a: &[f64], b: &[f64]| -> f64 { a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum() };
        rows.sort_by_cached_key(|row| square(row, &middle).to_bits());
        rows.truncate(rows.len() - rows.len() / 10);
        let mut origin = vec![0.0; width];
        for row in &rows {
            origin.iter_mut().zip(row).for_each(|(mean, value)| *mean += value / rows.len() as f64);
        }
        let mut squares: Vec<f64> = rows.iter().map(|row| square(row, &origin)).collect();
        let size = 1e-12 * square(&origin, &vec![0.0; width]);
        let typical = median(&mut squares).unwrap_or(0.0).max(size);
        Self::new(form, origin, if typical > 0.0 { 1.0 / typical.sqrt() } else { 1.0 }, seed)
    }

    fn new(form: Form, origin: Vec<f64>, scale: f64, seed: Seed) -> Result<Self> {
        form.check()?;
        check::positive("the scale", scale)?;
        let mut random = seed.random();
        let rotation = Rotation::new(padded(origin.len()), || random.word());
        Ok(Self { form, origin, scale, seed, rotation })
    }

    pub(crate) fn distance(&self) -> Distance {
        self.form.distance
    }

    /// The number of coordinates of a point.
    pub(crate) fn width(&self) -> usize {
        self.form.width
    }

    /// The number of coordinates of an embedded point.
    pub(crate) fn length(&self) -> usize {
        self.rotation.length()
    }

    /// Writes the point's place, or zeros if it has none.
    pub(crate) fn embed(&self, (point, role): (&[f32], Role), embedded: &mut [f32]) -> Embedding {
        let (factor, last) = match self.form.prepare(point, role) {
            Ok(prepared) => prepared,
            Err(outcome) => {
                embedded.fill(0.0);
                return outcome;
            }
        };
        let scale = self.scale;
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((out, &value), origin) in embedded.iter_mut().zip(point).zip(&self.origin) {
                    *out = ((f64::from(value) * factor - origin) * scale) as f32;
                }
            },
        );
        embedded[self.width()..].fill(0.0);
        if let Some(last) = last {
            embedded[self.width()] = ((last - self.origin[self.width()]) * scale) as f32;
        }
        if lsh_simd::dot(embedded, embedded) <= FARTHEST {
            self.rotation.apply_in_place(embedded);
            return Embedding::Placed;
        }
        embedded.fill(0.0);
        Embedding::Remote
    }

    /// What [`radius`](Self::radius) must know of a query.
    #[inline]
    pub(crate) fn factor_of(&self, query: &[f32]) -> f64 {
        self.form.lift.and_then(|_| Lift::query(query)).unwrap_or(1.0)
    }

    /// The most that a point is from a query here, if it is `distance` from it.
    #[inline]
    pub(crate) fn radius(&self, distance: f64, factor: f64) -> f32 {
        let euclidean = match (self.form.lift, self.distance()) {
            (Some(lift), _) => lift.radius(distance, factor),
            // Cosine distances below 1e-13 are reported as 0.
            (None, Distance::Cosine) => (2.0 * (distance + 1e-13)).sqrt(),
            (None, _) => distance,
        };
        // The excess covers the rounding of true distances.
        (euclidean * self.scale * 1.0002) as f32
    }

    /// The same for every query, which inner products do not allow.
    pub(crate) fn common_radius(&self, distance: f64) -> Option<f32> {
        self.form.lift.is_none().then(|| self.radius(distance, 1.0))
    }
}

/// The length of an embedded point, which is also the number of bits in its sketch.
pub(crate) fn padded(width: usize) -> usize {
    width.next_multiple_of(32).max(LEAST_LENGTH)
}

fn median(values: &mut [f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}

#[cfg(feature = "serde")]
impl lsh_core::store::Store for Space {
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        writer.value(&(self.distance(), &self.origin, self.scale, self.seed))?;
        self.form.lift.map_or(Ok(()), |lift| writer.value(&lift))
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let (distance, origin, scale, seed): (_, Vec<f64>, _, _) = reader.value()?;
        let lift = (distance == Distance::Dot).then(|| reader.value()).transpose()?;
        let width = origin.len().saturating_sub(usize::from(lift.is_some()));
        Self::new(Form { distance, width, lift }, origin, scale, seed).map_err(Error::damaged)
    }
}
