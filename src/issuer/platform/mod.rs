//! What the issuer needs from the outside world, beyond what the gate does.

mod hashing;
pub mod outbound;

use edge_core::platform::Fault;
use edge_core::platform::rsa::RsaSigner;
use edge_core::token::revocation::Entry;
use uuid::Uuid;

pub use self::hashing::{Hashing, MAX_MEMORY_KIB, USUAL_MEMORY_KIB, argon2_fault};
pub use self::outbound::{HttpClient, Mailer, Signatures};

/// A store whose reads may lag behind its writes.
pub trait KeyValue {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault>;
    async fn put(&self, key: &str, value: &str, lifetime_seconds: i64) -> Result<(), Fault>;
}

pub trait Entropy {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault>;

    fn new_id(&self) -> Result<Uuid, Fault> {
        Ok(uuid::Builder::from_random_bytes(self.random()?).into_uuid())
    }
}

pub trait RateLimiter {
    /// Counts one event under `key`, approximately, and tells whether it is within the limit.
    async fn within_rate_limit(&self, key: &str) -> Result<bool, Fault>;
}

/// The gate of this isolate, which has a memory of its own.
pub trait Gate {
    /// Hands it entries that have just been added to the revocation log, so that they hold there at once.
    fn note_revocations(&self, entries: &[Entry]);
}

pub trait Platform:
    edge_core::platform::Platform
    + KeyValue
    + RsaSigner
    + Entropy
    + Hashing
    + RateLimiter
    + HttpClient
    + Mailer
    + Signatures
    + Gate
{
}

impl<P> Platform for P where
    P: edge_core::platform::Platform
        + KeyValue
        + RsaSigner
        + Entropy
        + Hashing
        + RateLimiter
        + HttpClient
        + Mailer
        + Signatures
        + Gate
{
}
