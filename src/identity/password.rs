//! Slow hashes: Argon2id for everything new, and what an import may bring.

use argon2::{Algorithm, Argon2, Params, PasswordHasher, PasswordVerifier, Version};
use serde::{Deserialize, Serialize};

use crate::platform::{Entropy, Fault};
use crate::text::secret::Secret;

pub const MAX_BYTES: usize = 1024;
const MIN_NEW_CHARACTERS: usize = 8;

/// 19 MiB, 2 passes, 1 lane. The tests hold this equal to what `PasswordHash::new` writes.
const CURRENT_PREFIX: &str = "$argon2id$v=19$m=19456,t=2,p=1$";
const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

// An isolate has 128 MB, and its other requests wait while it hashes. PHP's defaults fit.
const BCRYPT_COSTS: std::ops::RangeInclusive<u32> = 4..=13;
const MAX_MEMORY_KIB: u32 = 64 * 1024;
const MAX_WORK_KIB: u64 = 256 * 1024;
const MAX_LANES: u32 = 16;

#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct PasswordHash(String);

impl PasswordHash {
    pub fn new(password: &Secret, entropy: &impl Entropy) -> Result<Self, Fault> {
        let failed = |error: &dyn std::fmt::Display| Fault::Runtime(format!("Argon2: {error}"));
        let params = Params::new(MEMORY_KIB, PASSES, 1, None).map_err(|error| failed(&error))?;
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_with_salt(password.expose().as_bytes(), &entropy.random::<16>()?)
            .map(|hash| Self(hash.to_string()))
            .map_err(|error| failed(&error))
    }

    /// Takes a hash made elsewhere, if a Worker can afford to check it.
    pub fn import(text: &str) -> Result<Self, &'static str> {
        Scheme::of(text).map(|_| Self(text.to_owned()))
    }

    /// Stands in for an account that does not exist, so that refusing it costs the same time.
    pub fn decoy() -> Self {
        Self(format!("{CURRENT_PREFIX}{}${}", "A".repeat(22), "A".repeat(43)))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_outdated(&self) -> bool {
        !self.0.starts_with(CURRENT_PREFIX)
    }

    pub fn verify(&self, password: &Secret) -> Result<bool, Fault> {
        verify(&self.0, password)
    }
}

/// A stored hash that cannot be checked is a fault, not a wrong password.
pub(super) fn verify(hash: &str, password: &Secret) -> Result<bool, Fault> {
    let unusable = |why: &str| Fault::Database(format!("a stored hash {why}"));
    let password = password.expose().as_bytes();
    match Scheme::of(hash).map_err(unusable)? {
        // bcrypt repeats its key after a NUL, so "a\0a" would pass for "a".
        Scheme::Bcrypt => bcrypt::verify(password, hash)
            .map(|matches| matches && !password.contains(&0))
            .map_err(|_| unusable("is malformed")),
        Scheme::Argon2 => match Argon2::default().verify_password(password, hash) {
            Ok(()) => Ok(true),
            Err(argon2::password_hash::Error::PasswordInvalid) => Ok(false),
            Err(error) => Err(Fault::Runtime(format!("Argon2: {error}"))),
        },
    }
}

enum Scheme {
    Bcrypt,
    Argon2,
}

impl Scheme {
    fn of(text: &str) -> Result<Self, &'static str> {
        if ["$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix)) {
            let parts: bcrypt::HashParts =
                text.parse().map_err(|_| "is not a whole bcrypt hash")?;
            return BCRYPT_COSTS
                .contains(&parts.get_cost())
                .then_some(Self::Bcrypt)
                .ok_or("is too costly for a Worker, or too weak: the bcrypt cost must be 4 to 13");
        }
        let params =
            argon2_params(text).ok_or("is not a bcrypt ($2a$, $2b$, $2y$) or Argon2 hash")?;
        let work = u64::from(params.m_cost()) * u64::from(params.t_cost());
        if params.m_cost() > MAX_MEMORY_KIB || work > MAX_WORK_KIB || params.p_cost() > MAX_LANES {
            return Err("is too costly for a Worker: Argon2 may use 64 MiB, 16 lanes, \
                        and 256 MiB over all passes");
        }
        Ok(Self::Argon2)
    }
}

fn argon2_params(text: &str) -> Option<Params> {
    let hash = argon2::PasswordHash::new(text).ok()?;
    Algorithm::try_from(hash.algorithm.as_str()).ok()?;
    // A hash without a version means 0x10, which the verifier would take for 0x13.
    Version::try_from(hash.version?).ok()?;
    hash.salt.and(hash.hash)?;
    Params::try_from(&hash).ok()
}

/// The rule for a password that is being set.
pub fn check_new(password: &str) -> Result<Secret, &'static str> {
    if password.chars().count() < MIN_NEW_CHARACTERS || password.len() > MAX_BYTES {
        return Err("must have at least 8 characters and at most 1,024 bytes");
    }
    Ok(Secret::new(password))
}
