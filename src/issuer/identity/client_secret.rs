//! Client secrets. A generated one cannot be guessed, so a fast hash protects it. A chosen one gets
//! a password's slow hash, which an isolate then pays once.

use std::cell::RefCell;

use edge_core::platform::Fault;
use edge_core::text::encoding::{
    base64url, composed, digest, equal_in_constant_time, from_base64url,
};
use edge_core::text::secret::Secret;
use hashlink::LruCache;
use serde::{Deserialize, Serialize};

use super::password::{self, PasswordHash};
use crate::platform::{Entropy, Hashing};

const FAST_PREFIX: &str = "$sha256$";
const REMEMBERED_SECRETS: usize = 256;
const REMEMBERED_NETWORKS: usize = 4096;

#[derive(Clone, Deserialize, Serialize)]
pub struct SecretHash(String);

impl SecretHash {
    /// Hashes `chosen`, or generates a secret. A generated secret is returned, to be shown once.
    pub fn new(
        chosen: Option<&Secret>,
        platform: &(impl Entropy + Hashing),
    ) -> Result<(Self, Option<Secret>), Fault> {
        if let Some(secret) = chosen {
            return Ok((Self::from(PasswordHash::new(secret, platform)?), None));
        }
        let secret = Secret::new(base64url(&platform.random::<32>()?));
        Ok((Self(format!("{FAST_PREFIX}{}", digest(secret.expose()))), Some(secret)))
    }

    /// For a public client: a digest of zeros, which no secret has.
    pub fn none() -> Self {
        Self(format!("{FAST_PREFIX}{}", base64url(&[0; 32])))
    }

    /// Takes a slow hash made elsewhere, or a fast one from an export of ours.
    pub fn import(text: &str) -> Result<Self, &'static str> {
        match text.strip_prefix(FAST_PREFIX).map(from_base64url) {
            None => PasswordHash::import(text).map(Self::from),
            Some(Some(bytes)) if bytes.len() == 32 => Ok(Self(text.to_owned())),
            Some(_) => Err("is not a whole $sha256$ hash"),
        }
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

/// What this isolate has learnt from slow hashes. It is keyed by them, so a rotated secret is
/// forgotten by itself.
pub struct KnownSecrets {
    /// Fast digests of the secrets that matched.
    digests: RefCell<LruCache<String, String>>,
    /// Each hash with a network whose last try was right.
    proven: RefCell<LruCache<(String, String), ()>>,
}

impl Default for KnownSecrets {
    fn default() -> Self {
        Self {
            digests: RefCell::new(LruCache::new(REMEMBERED_SECRETS)),
            proven: RefCell::new(LruCache::new(REMEMBERED_NETWORKS)),
        }
    }
}

fn digest_of_any_spelling(secret: &Secret) -> String {
    digest(&composed(secret.expose().chars()).collect::<String>())
}

impl KnownSecrets {
    /// Whether `secret` can be seen to match without a slow hash.
    pub fn recognise(&self, hash: &SecretHash, secret: &Secret) -> bool {
        let mut digests = self.digests.borrow_mut();
        match hash.as_str().strip_prefix(FAST_PREFIX) {
            Some(expected) => equal_in_constant_time(expected, &digest(secret.expose())),
            None => digests.get(hash.as_str()).is_some_and(|expected| {
                equal_in_constant_time(expected, &digest_of_any_spelling(secret))
            }),
        }
    }

    /// Once the right secret is known, a slow hash can tell nothing that [`Self::recognise`] cannot.
    pub fn knows(&self, hash: &SecretHash) -> bool {
        self.digests.borrow().contains_key(hash.as_str())
    }

    pub fn verify_slowly(
        &self,
        hash: &SecretHash,
        secret: &Secret,
        hashing: &impl Hashing,
    ) -> Result<bool, Fault> {
        let matches = password::verify_any_spelling(hash.as_str(), secret, hashing)?;
        if matches {
            self.digests
                .borrow_mut()
                .insert(hash.as_str().to_owned(), digest_of_any_spelling(secret));
        }
        Ok(matches)
    }

    /// Takes the time of one slow hash, which keeps guessing slow where no rate limiter is bound.
    pub fn delay_refusal(&self, hashing: &impl Hashing) -> Result<(), Fault> {
        PasswordHash::decoy().verify(&Secret::new(""), hashing).map(drop)
    }

    pub fn is_proven(&self, hash: &SecretHash, network: &str) -> bool {
        self.proven.borrow_mut().get(&(hash.0.clone(), network.to_owned())).is_some()
    }

    pub fn set_proven(&self, hash: &SecretHash, network: &str, is_proven: bool) {
        let (mut proven, key) = (self.proven.borrow_mut(), (hash.0.clone(), network.to_owned()));
        if is_proven {
            proven.insert(key, ())
        } else {
            proven.remove(&key)
        };
    }
}
