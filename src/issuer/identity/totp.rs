//! The seed of an authenticator app (RFC 6238), and its sealed form.
//!
//! ```text
//! "1." base64url( nonce[24] XChaCha20-Poly1305(seed[20], with the owner as associated data) )
//! ```

use chacha20poly1305::XChaCha20Poly1305;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use edge_core::identity::Subject;
use edge_core::platform::Fault;
use edge_core::text::encoding::{base64url, from_base64url};
use edge_core::text::secret::Secret;
use sha2::{Digest, Sha256};

use crate::platform::Entropy;

const VERSION: &str = "1.";

/// From `FACTOR_SECRET`, which serves nothing else: replacing `TOKEN_SECRET` must lock nobody out.
pub struct SeedKey(XChaCha20Poly1305);

impl SeedKey {
    pub fn new(secret: &Secret) -> Self {
        let key: [u8; 32] = Sha256::digest(secret.expose()).into();
        Self(XChaCha20Poly1305::new(&key.into()))
    }
}

pub struct Seed([u8; 20]);

impl Seed {
    pub fn generate(entropy: &impl Entropy) -> Result<Self, Fault> {
        entropy.random().map(Self)
    }

    pub fn seal(
        &self,
        key: &SeedKey,
        owner: &Subject,
        entropy: &impl Entropy,
    ) -> Result<String, Fault> {
        let nonce: [u8; 24] = entropy.random()?;
        let sealed =
            key.0.encrypt(&nonce.into(), Payload { msg: &self.0, aad: owner.as_str().as_bytes() });
        let sealed = sealed.map_err(|_| Fault::Runtime("a seed could not be sealed".into()))?;
        Ok([VERSION, &base64url(&[&nonce, &*sealed].concat())].concat())
    }

    /// `None` unless `key` sealed it for `owner`.
    pub fn open(key: &SeedKey, owner: &Subject, text: &str) -> Option<Self> {
        let bytes = from_base64url(text.strip_prefix(VERSION)?)?;
        let (nonce, msg) = bytes.split_first_chunk::<24>()?;
        let seed = key
            .0
            .decrypt(&(*nonce).into(), Payload { msg, aad: owner.as_str().as_bytes() })
            .ok()?;
        seed.try_into().ok().map(Self)
    }

    pub fn base32(&self) -> Secret {
        Secret::new(totp_rs::Secret::new_stack(self.0).to_base32())
    }

    /// The time step whose code is `digits`: this one, or one beside it, for clocks that differ.
    pub fn step_of(&self, digits: &str, now: i64) -> Option<i64> {
        let totp =
            totp_rs::Builder::new().with_secret(totp_rs::Secret::new_stack(self.0)).with_skew(1);
        totp.build_noncompliant().check(digits, now.try_into().ok()?)?.try_into().ok()
    }
}

/// A code as people type it, without its spaces and dashes.
pub fn tidy(code: &Secret) -> Secret {
    let kept =
        code.expose().chars().filter(|character| !character.is_whitespace() && *character != '-');
    Secret::new(kept.collect::<String>().to_ascii_lowercase())
}
