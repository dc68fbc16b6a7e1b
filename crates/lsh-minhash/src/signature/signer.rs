//! Making signatures, at once or a part of the set at a time.

use lsh_core::{Error, Family, Result, Seed, check};
use lsh_simd::Backend;

use super::{Origin, Scheme, Signature};
use crate::jaccard::check_weight;
use crate::slots::EMPTY;
use crate::{
    MaxHash, MinHash, MinHasher, OnePermutation, OnePermutationHasher, WeightedMinHash,
    WeightedMinHasher, densified,
};

/// Makes [`Signature`]s. Elements may repeat and come in any order.
///
/// # Example
///
/// ```
/// use lsh_minhash::{Scheme, Seed, Signer};
///
/// let signer = Signer::new(Scheme::default(), 256, Seed::new(1))?;
/// let estimate = signer.sign(&[1, 2, 3]).similarity(&signer.sign(&[2, 3, 4]))?;
/// assert!((estimate.value() - 0.5).abs() < 0.1);
/// # Ok::<(), lsh_minhash::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Signer {
    origin: Origin,
    functions: Functions,
}

#[derive(Debug, Clone)]
enum Functions {
    Rounds(OnePermutationHasher),
    Classic(MinHasher),
    OnePass,
    Weighted(WeightedMinHasher),
}

impl Signer {
    /// Signatures can be combined when all three arguments were the same. The standard error of an
    /// estimate falls as one over the square root of `slots`.
    ///
    /// # Errors
    ///
    /// `slots` is not from 1 to 2^20.
    pub fn new(scheme: Scheme, slots: usize, seed: Seed) -> Result<Self> {
        check::functions(slots)?;
        let functions = match scheme {
            Scheme::Rounds => Functions::Rounds(OnePermutation.draw(slots, seed)?),
            Scheme::MinHash => Functions::Classic(MinHash.draw(slots, seed)?),
            Scheme::MaxHash => Functions::Classic(MaxHash.draw(slots, seed)?.0),
            Scheme::Plain | Scheme::Rotation | Scheme::Improved | Scheme::Optimal => {
                Functions::OnePass
            }
            Scheme::Weighted => Functions::Weighted(WeightedMinHash.draw(slots, seed)?),
        };
        Ok(Self { origin: Origin { scheme, slots, seed }, functions })
    }

    /// The signature of `set`, which may be empty.
    #[must_use]
    pub fn sign(&self, set: &[u64]) -> Signature {
        let mut signature =
            Signature { origin: self.origin, ranks: vec![EMPTY; self.origin.slots] };
        self.add(&mut signature, set);
        signature
    }

    /// Adds `elements` to the set that `signature` stands for. Each call looks at every slot, so
    /// batches are faster than single elements.
    ///
    /// # Errors
    ///
    /// The signature was made with another scheme, size or seed.
    pub fn update(&self, signature: &mut Signature, elements: &[u64]) -> Result<()> {
        self.origin.check_same(&signature.origin)?;
        self.add(signature, elements);
        Ok(())
    }

    /// The signature of these elements and weights, under [`Scheme::Weighted`]. An element that
    /// repeats has the greatest of its weights, and those given to [`sign`](Self::sign) weigh 1.
    ///
    /// # Errors
    ///
    /// The scheme is another, or a weight is negative or not finite.
    pub fn sign_weighted(&self, set: &[(u64, f32)]) -> Result<Signature> {
        let mut signature = self.sign(&[]);
        self.update_weighted(&mut signature, set)?;
        Ok(signature)
    }

    /// Adds weighted elements to the set that `signature` stands for.
    ///
    /// # Errors
    ///
    /// As for [`update`](Self::update) and [`sign_weighted`](Self::sign_weighted).
    pub fn update_weighted(
        &self,
        signature: &mut Signature,
        elements: &[(u64, f32)],
    ) -> Result<()> {
        self.origin.check_same(&signature.origin)?;
        let Functions::Weighted(hasher) = &self.functions else {
            let found = format!("{:?}", self.origin.scheme);
            return Err(Error::parameter("the scheme for weighted sets", "Weighted", found));
        };
        elements.iter().try_for_each(|&(_, weight)| check_weight(weight))?;
        hasher.offer(elements.iter().copied(), &mut signature.ranks);
        Ok(())
    }

    fn add(&self, signature: &mut Signature, set: &[u64]) {
        if set.is_empty() {
            return;
        }
        let ranks = &mut signature.ranks[..];
        Backend::current().vectorise(
            #[inline(always)]
            || match &self.functions {
                Functions::Rounds(hasher) => hasher.offer(set, ranks),
                Functions::Classic(hasher) => hasher.offer(set, ranks),
                Functions::OnePass => densified::scatter(set, self.origin.seed, ranks),
                Functions::Weighted(hasher) => hasher.offer(set.iter().map(|&e| (e, 1.0)), ranks),
            },
        );
        signature.refill();
    }
}
