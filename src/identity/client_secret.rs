//! Client secrets. A generated one cannot be guessed, so a fast hash protects it. A chosen one gets
//! a password's slow hash, which an isolate then pays once.

use std::cell::RefCell;

use hashlink::LruCache;
use serde::{Deserialize, Serialize};

use super::password::{self, PasswordHash};
use crate::platform::{Entropy, Fault};
use crate::text::encoding::{base64url, digest, equal_in_constant_time};
use crate::text::secret::Secret;

const FAST_PREFIX: &str = "$sha256$";
const REMEMBERED_SECRETS: usize = 256;

#[derive(Clone, Deserialize, Serialize)]
pub struct SecretHash(String);

impl SecretHash {
    /// Hashes `chosen`, or generates a secret. A generated secret is returned, to be shown once.
    pub fn new(
        chosen: Option<&Secret>,
        entropy: &impl Entropy,
    ) -> Result<(Self, Option<Secret>), Fault> {
        if let Some(secret) = chosen {
            return Ok((Self::from(PasswordHash::new(secret, entropy)?), None));
        }
        let secret = Secret::new(base64url(&entropy.random::<32>()?));
        Ok((Self(format!("{FAST_PREFIX}{}", digest(secret.expose()))), Some(secret)))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_slow(&self) -> bool {
        !self.as_str().starts_with(FAST_PREFIX)
    }
}

impl From<PasswordHash> for SecretHash {
    fn from(hash: PasswordHash) -> Self {
        Self(hash.as_str().to_owned())
    }
}

/// Any length will do, because apps that are already out there ship with theirs.
pub fn check_chosen(secret: &str) -> Result<Secret, &'static str> {
    (1..=password::MAX_BYTES)
        .contains(&secret.len())
        .then(|| Secret::new(secret))
        .ok_or("must have 1 to 1,024 bytes")
}

/// Fast digests of the secrets that matched a slow hash in this isolate, keyed by that hash, so a
/// rotated secret is forgotten by itself.
pub struct KnownSecrets(RefCell<LruCache<String, String>>);

impl Default for KnownSecrets {
    fn default() -> Self {
        Self(RefCell::new(LruCache::new(REMEMBERED_SECRETS)))
    }
}

impl KnownSecrets {
    /// Whether `secret` can be seen to match without a slow hash.
    pub fn recognise(&self, hash: &SecretHash, secret: &Secret) -> bool {
        let mut known = self.0.borrow_mut();
        let fast = hash.as_str().strip_prefix(FAST_PREFIX);
        fast.or_else(|| known.get(hash.as_str()).map(String::as_str))
            .is_some_and(|expected| equal_in_constant_time(expected, &digest(secret.expose())))
    }

    pub fn verify_slowly(&self, hash: &SecretHash, secret: &Secret) -> Result<bool, Fault> {
        let matches = password::verify(hash.as_str(), secret)?;
        if matches {
            self.0.borrow_mut().insert(hash.as_str().to_owned(), digest(secret.expose()));
        }
        Ok(matches)
    }
}
