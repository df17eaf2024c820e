//! Slow hashes: Argon2id for everything new, and what an import may bring.

use argon2::{Algorithm, Argon2, Params, Version};
use base64ct::{Base64Unpadded, Encoding};
use edge_core::platform::Fault;
use edge_core::text::encoding::{composed, decomposed};
use edge_core::text::secret::Secret;
use serde::{Deserialize, Serialize};

use super::argon;
use crate::platform::{Entropy, Hashing, MAX_MEMORY_KIB, USUAL_MEMORY_KIB, argon2_fault};

pub const MAX_BYTES: usize = 1024;
pub const MIN_NEW_CHARACTERS: usize = 8;

/// 19 MiB, 2 passes, 1 lane. The tests hold this equal to what `PasswordHash::new` writes.
const CURRENT_PREFIX: &str = "$argon2id$v=19$m=19456,t=2,p=1$";
const PASSES: u32 = 2;

// An isolate has 128 MB, and its other requests wait while it hashes. PHP's defaults fit.
const BCRYPT_COSTS: std::ops::RangeInclusive<u32> = 4..=13;
const MAX_WORK_KIB: u64 = 256 * 1024;
const MAX_LANES: u32 = 16;

#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct PasswordHash(String);

impl PasswordHash {
    /// Hashes the password as typed, so that an export verifies where nothing is normalised. One
    /// that mixes both forms is composed, or no other keyboard could type it.
    pub fn new(password: &Secret, platform: &(impl Entropy + Hashing)) -> Result<Self, Fault> {
        let [typed, composed, decomposed] = spellings(password);
        let text = if typed == decomposed { typed } else { composed };
        let params = Params::new(USUAL_MEMORY_KIB, PASSES, 1, None).map_err(argon2_fault)?;
        let argon = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        let (salt, mut output) = (platform.random::<16>()?, [0; 32]);
        platform.argon2(&argon, text.as_bytes(), &salt, &mut output)?;
        let [salt, output] = [&salt[..], &output].map(Base64Unpadded::encode_string);
        Ok(Self(format!("{CURRENT_PREFIX}{salt}${output}")))
    }

    /// Takes a hash made elsewhere, if a Worker can check it and can afford to.
    pub fn import(text: &str) -> Result<Self, &'static str> {
        match Scheme::of(text)? {
            Scheme::Argon2(hash) if !hash.is_complete => Err(
                "cannot be verified: Argon2 needs m, t and p, a salt of 8 bytes, and no secret key",
            ),
            _ => Ok(Self(text.to_owned())),
        }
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

    /// The number of hashes depends on what was typed, never on whether the account exists.
    pub fn verify(&self, password: &Secret, hashing: &impl Hashing) -> Result<bool, Fault> {
        verify_any_spelling(&self.0, password, hashing)
    }
}

pub(super) fn verify_any_spelling(
    hash: &str,
    password: &Secret,
    hashing: &impl Hashing,
) -> Result<bool, Fault> {
    let mut tried = Vec::new();
    for spelling in spellings(password) {
        if !tried.contains(&spelling) && verify(hash, &spelling, hashing)? {
            return Ok(true);
        }
        tried.push(spelling);
    }
    Ok(false)
}

/// One keyboard gives `é` as one character and another as two: as typed, NFC and NFD.
fn spellings(password: &Secret) -> [String; 3] {
    let typed = password.expose();
    [typed.to_owned(), composed(typed.chars()).collect(), decomposed(typed.chars()).collect()]
}

/// A stored hash that cannot be checked is a fault, not a wrong password.
fn verify(hash: &str, password: &str, hashing: &impl Hashing) -> Result<bool, Fault> {
    let unusable = |why: &str| Fault::Database(format!("a stored hash {why}"));
    let password = password.as_bytes();
    match Scheme::of(hash).map_err(unusable)? {
        // bcrypt repeats its key after a NUL, so "a\0a" would pass for "a".
        Scheme::Bcrypt => bcrypt::verify(password, hash)
            .map(|matches| matches && !password.contains(&0))
            .map_err(|_| unusable("is malformed")),
        Scheme::Argon2(hash) => hash.verify(password, hashing),
    }
}

enum Scheme {
    Bcrypt,
    Argon2(Box<argon::Stored>),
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
        let hash = argon::Stored::parse(text)
            .ok_or("is not a bcrypt ($2a$, $2b$, $2y$) or Argon2 hash")?;
        let params = hash.argon.params();
        let work = u64::from(params.m_cost()) * u64::from(params.t_cost());
        if params.m_cost() > MAX_MEMORY_KIB || work > MAX_WORK_KIB || params.p_cost() > MAX_LANES {
            return Err("is too costly for a Worker: Argon2 may use 64 MiB, 16 lanes, \
                        and 256 MiB over all passes");
        }
        Ok(Self::Argon2(Box::new(hash)))
    }
}

/// The rule for a password that is being set.
pub fn check_new(password: &str) -> Result<Secret, &'static str> {
    if password.chars().count() < MIN_NEW_CHARACTERS || password.len() > MAX_BYTES {
        return Err("must have at least 8 characters and at most 1,024 bytes");
    }
    Ok(Secret::new(password))
}
