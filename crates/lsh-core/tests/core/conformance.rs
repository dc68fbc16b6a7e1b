//! The suite accepts a sound family, and names each fault that is put into it.

use std::sync::atomic::{AtomicU64, Ordering};

use lsh_core::conformance::{Conformance, Failure};
use lsh_core::{
    Alternative, And, CollisionLaw, Family, Hasher, Metric, MultiProbe, Result, Seed, check,
};
use serde::{Deserialize, Serialize};

const PAIRS: [(f64, f64); 4] = [(0.0, 0.1), (7.3, 7.0), (-0.3, 0.3), (5.0, 5.0)];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Fault {
    None,
    NoOffset,
    WidthOffByATwentieth,
    LastFunctionConstant,
    OneFunctionRepeated,
    FunctionsInTwins,
    SeedIgnored,
    Unseeded,
    BatchReversed,
    BufferRead,
    AnyBuffer,
    FieldNotStored,
    CostsReversed,
    AlternativesAppended,
}

/// Cuts the line into unit buckets at a random offset.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Cuts {
    fault: Fault,
    #[serde(skip)]
    shift: f64,
}

fn cuts(fault: Fault) -> Cuts {
    Cuts { fault, shift: if fault == Fault::FieldNotStored { 0.5 } else { 0.0 } }
}

struct Offsets(Fault, Vec<f64>);

struct Gap;

impl Metric<f64> for Gap {
    fn distance(&self, a: &f64, b: &f64) -> f64 {
        (a - b).abs()
    }
}

impl CollisionLaw for Cuts {
    fn collision_probability(&self, distance: f64) -> f64 {
        let width = if self.fault == Fault::WidthOffByATwentieth { 0.95 } else { 1.0 };
        (1.0 - distance / width).max(0.0)
    }
}

impl Family for Cuts {
    type Point = f64;
    type Hasher = Offsets;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Offsets> {
        static CALLS: AtomicU64 = AtomicU64::new(0);
        check::functions(functions)?;
        let mut random = match self.fault {
            Fault::SeedIgnored => Seed::default().random(),
            Fault::Unseeded => seed.derive(CALLS.fetch_add(1, Ordering::Relaxed)).random(),
            _ => seed.random(),
        };
        let drawn: Vec<_> = (0..functions).map(|_| random.uniform() + self.shift).collect();
        let offset = |function: usize| match self.fault {
            Fault::NoOffset => 0.0,
            Fault::OneFunctionRepeated => drawn[0],
            Fault::FunctionsInTwins => drawn[function / 2],
            _ => drawn[function],
        };
        Ok(Offsets(self.fault, (0..functions).map(offset).collect()))
    }
}

impl Hasher for Offsets {
    type Point = f64;

    fn functions(&self) -> usize {
        self.1.len()
    }

    fn hash(&self, point: &f64, values: &mut [u64]) -> Result<()> {
        if self.0 != Fault::AnyBuffer {
            check::length(self.functions(), values.len())?;
        }
        for (value, offset) in values.iter_mut().zip(&self.1) {
            let before = if self.0 == Fault::BufferRead { *value } else { 0 };
            *value = before ^ (point + offset + 100.0) as u64;
        }
        if self.0 == Fault::LastFunctionConstant {
            values[self.functions() - 1] = 0;
        }
        Ok(())
    }

    fn hash_batch(&self, points: &[&f64], values: &mut [u64]) -> Result<()> {
        let mut rows = points.iter().zip(values.chunks_mut(self.functions()));
        rows.try_for_each(|(point, values)| self.hash(point, values))?;
        if self.0 == Fault::BatchReversed {
            values.reverse();
        }
        Ok(())
    }
}

impl MultiProbe for Offsets {
    fn hash_with_alternatives(
        &self,
        point: &f64,
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        self.hash(point, values)?;
        if self.0 != Fault::AlternativesAppended {
            alternatives.clear();
        }
        for (function, (value, offset)) in (0..).zip(values.iter().zip(&self.1)) {
            let below = (point + offset + 100.0).fract() as f32;
            let below = if self.0 == Fault::CostsReversed { 1.0 - below } else { below };
            alternatives.push(Alternative { function, value: value - 1, cost: below });
            alternatives.push(Alternative { function, value: value + 1, cost: 1.0 - below });
        }
        Ok(())
    }
}

fn verdict(fault: Fault) -> Result<(), Failure> {
    Conformance::default().check(&cuts(fault), &Gap, &PAIRS)?;
    Conformance::default().check_multi_probe(&cuts(fault), &PAIRS)
}

#[test]
fn a_sound_family_passes_alone_and_joined_by_and() {
    assert_eq!(verdict(Fault::None), Ok(()));
    let joined = And::new(cuts(Fault::None), 3).unwrap();
    assert_eq!(Conformance::default().check(&joined, &Gap, &PAIRS), Ok(()));
}

#[test]
fn a_wrong_collision_rate_is_rejected() {
    use Fault::{LastFunctionConstant, NoOffset, SeedIgnored, WidthOffByATwentieth};
    for fault in [NoOffset, WidthOffByATwentieth, LastFunctionConstant, SeedIgnored] {
        assert!(matches!(verdict(fault), Err(Failure::Law(_))), "{:?}", verdict(fault));
    }
}

#[test]
fn repeated_functions_are_rejected_though_each_keeps_the_law() {
    for fault in [Fault::OneFunctionRepeated, Fault::FunctionsInTwins] {
        assert!(matches!(verdict(fault), Err(Failure::Amplification(_))), "{:?}", verdict(fault));
    }
}

#[test]
fn each_breach_of_the_traits_is_named() {
    assert_eq!(verdict(Fault::Unseeded), Err(Failure::Determinism));
    assert_eq!(verdict(Fault::BufferRead), Err(Failure::Determinism));
    assert_eq!(verdict(Fault::BatchReversed), Err(Failure::Batch));
    assert!(matches!(verdict(Fault::AnyBuffer), Err(Failure::Size(_))));
    assert!(matches!(verdict(Fault::FieldNotStored), Err(Failure::RoundTrip(_))));
    assert!(matches!(verdict(Fault::CostsReversed), Err(Failure::Probes(_))));
    assert!(matches!(verdict(Fault::AlternativesAppended), Err(Failure::Probes(_))));
}

#[test]
fn settings_excuse_only_what_they_say() {
    let check = |suite: Conformance, fault| suite.check(&cuts(fault), &Gap, &PAIRS);
    let (bounded, loose) = (Conformance::default().lower_bound(), Conformance::default());
    assert_eq!(check(bounded, Fault::WidthOffByATwentieth), Ok(()));
    assert!(check(bounded, Fault::OneFunctionRepeated).is_err());
    assert_eq!(check(loose.tolerance(0.1), Fault::WidthOffByATwentieth), Ok(()));
    assert!(check(loose.tolerance(0.01), Fault::WidthOffByATwentieth).is_err());
}

#[test]
fn a_check_that_could_not_fail_is_refused() {
    let (suite, family) = (Conformance::default(), cuts(Fault::None));
    for pairs in [&[][..], &[(0.0, 0.0), (0.0, 9.0)], &[(0.0, 0.5), (1.0, 1.5)]] {
        assert!(matches!(suite.check(&family, &Gap, pairs), Err(Failure::Refused(_))));
    }
    assert!(matches!(suite.draws(0).check(&family, &Gap, &PAIRS), Err(Failure::Refused(_))));
}
