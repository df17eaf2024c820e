//! What the rules need from the outside world.

use std::fmt;

use uuid::Uuid;

use crate::log::Level;
use crate::sql::Statement;
use crate::token::keys::{PrivateKey, PublicKey};

/// A failure of the platform, never of the caller. It is answered with 503.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    /// A write that ends in this may have been applied all the same.
    Database(String),
    KeyValue(String),
    Runtime(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Database(detail) => write!(f, "D1: {detail}"),
            Self::KeyValue(detail) => write!(f, "KV: {detail}"),
            Self::Runtime(detail) => write!(f, "runtime: {detail}"),
        }
    }
}

pub trait Database {
    /// Runs the statements as one transaction on the primary. Gives each statement's rows as a
    /// JSON array of objects.
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault>;
}

/// A store whose reads may lag behind its writes.
pub trait KeyValue {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault>;
    async fn put(&self, key: &str, value: &str, lifetime_seconds: i64) -> Result<(), Fault>;
}

/// RSASSA-PKCS1-v1_5 with SHA-256.
pub trait Rsa {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault>;
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault>;
}

pub trait Clock {
    fn now_ms(&self) -> i64;
    async fn sleep(&self, milliseconds: u32);

    /// Unix seconds.
    fn now(&self) -> i64 {
        self.now_ms() / 1000
    }
}

pub trait Entropy {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault>;

    fn new_id(&self) -> Result<Uuid, Fault> {
        Ok(uuid::Builder::from_random_bytes(self.random()?).into_uuid())
    }
}

pub trait Runtime {
    fn log(&self, level: Level, line: &str);
    /// Lets `task` run on after the answer has been sent.
    fn spawn(&self, task: impl Future<Output = ()> + 'static);
    /// Counts one event under `key`, approximately, and tells whether it is within the limit.
    async fn within_rate_limit(&self, key: &str) -> Result<bool, Fault>;
}

pub trait Platform:
    Database + KeyValue + Rsa + Clock + Entropy + Runtime + Clone + 'static
{
}

impl<P: Database + KeyValue + Rsa + Clock + Entropy + Runtime + Clone + 'static> Platform for P {}
