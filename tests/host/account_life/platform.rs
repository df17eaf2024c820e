//! A platform that answers at once and fails on cue, with quick stand-ins for all that is slow.

use std::cell::{Cell, RefCell};
use std::pin::Pin;
use std::rc::{Rc, Weak};

use argon2::Argon2;
use edge_core::platform::log::Level;
use edge_core::platform::rsa::RsaSigner;
use edge_core::platform::rsa::{PrivateKey, PublicKey};
use edge_core::platform::sql::Statement;
use edge_core::platform::{Cache, Clock, Database, Fault, Rsa, Runtime};
use edge_core::token::revocation::Entry;
use edge_gate::context::Isolate;
use edge_issuer::platform::outbound::{
    HttpClient, Mailer, OutboundRequest, OutboundResponse, Signatures,
};
use edge_issuer::platform::{Entropy, Gate, Hashing, KeyValue, RateLimiter};
use futures_util::FutureExt;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::authenticator;
use crate::world::{Location, World};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Failure {
    /// D1 does not run the batch.
    Refusal,
    /// D1 runs a batch that writes, and its answer is lost.
    LostAnswer,
    /// The same, and then D1 is down until the request ends, so nothing can be undone.
    Outage,
    KeyValue,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cue {
    pub failure: Failure,
    /// How many of the request's calls that could fail in that way succeed first.
    pub after: usize,
}

#[derive(Clone)]
pub struct Stage(Rc<Parts>, Weak<Isolate>);

struct Parts {
    location: Location,
    kv: RefCell<Vec<(String, String)>>,
    cue: Cell<Option<Cue>>,
    has_failed: Cell<bool>,
    tasks: RefCell<Vec<Pin<Box<dyn Future<Output = ()>>>>>,
    mailed_token: Cell<Option<String>>,
}

impl Stage {
    pub fn new(world: Rc<World>) -> Self {
        let location = Location::new(world, 0, Weak::new());
        let (kv, cue, has_failed, tasks, mailed_token) = Default::default();
        Self(Rc::new(Parts { location, kv, cue, has_failed, tasks, mailed_token }), Weak::new())
    }

    /// As a request to the isolate with this gate sees it.
    pub fn beside(&self, gate: Weak<Isolate>) -> Self {
        Self(self.0.clone(), gate)
    }

    pub fn world(&self) -> &World {
        &self.0.location.world
    }

    pub fn and_undo<T>(&self, episode: impl FnOnce() -> T) -> T {
        let records = self.0.kv.borrow().len();
        let outcome = self.world().and_undo(episode);
        self.0.kv.borrow_mut().truncate(records);
        outcome
    }

    /// Runs a request and then the tasks that it left, and tells whether it came as far as the cue.
    pub fn run<T>(&self, cue: Option<Cue>, request: impl Future<Output = T>) -> (T, bool) {
        self.0.cue.set(cue);
        let outcome = request.now_or_never().unwrap();
        self.0.cue.set(None);
        let has_failed = self.0.has_failed.take();
        self.0.tasks.take().into_iter().for_each(|task| task.now_or_never().unwrap());
        (outcome, has_failed)
    }

    /// Of the last mail, if that had a link.
    pub fn take_mailed_token(&self) -> Option<String> {
        self.0.mailed_token.take()
    }

    /// Counts a call that could fail in one of these ways, and tells whether it does.
    fn strikes(&self, failures: &[Failure]) -> bool {
        let Parts { cue, has_failed, .. } = &*self.0;
        match cue.get().filter(|cue| failures.contains(&cue.failure)) {
            None => false,
            Some(Cue { after: 0, .. }) => !has_failed.replace(true),
            Some(Cue { failure, after }) => {
                cue.set(Some(Cue { failure, after: after - 1 }));
                false
            }
        }
    }

    fn d1_is_down(&self) -> bool {
        self.0.has_failed.get()
            && self.0.cue.get().is_some_and(|cue| cue.failure == Failure::Outage)
    }

    fn reach_kv(&self) -> Result<(), Fault> {
        if self.strikes(&[Failure::KeyValue]) {
            return Err(Fault::KeyValue("KV failed: 500".into()));
        }
        Ok(())
    }
}

impl Database for Stage {
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        if self.d1_is_down() || self.strikes(&[Failure::Refusal]) {
            return Err(Fault::Database("D1 DB is overloaded".into()));
        }
        let world = self.world();
        let (changes, outcome) = (world.sqlite.total_changes(), world.transact(statements));
        let has_written = world.sqlite.total_changes() > changes;
        if has_written && self.strikes(&[Failure::LostAnswer, Failure::Outage]) {
            return Err(Fault::Database("Network connection lost".into()));
        }
        outcome
    }
}

impl KeyValue for Stage {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault> {
        self.reach_kv()?;
        Ok(self.0.kv.borrow().iter().find(|record| record.0 == key).map(|record| record.1.clone()))
    }

    async fn put(&self, key: &str, value: &str, _lifetime_seconds: i64) -> Result<(), Fault> {
        self.reach_kv()?;
        self.0.kv.borrow_mut().push((key.to_owned(), value.to_owned()));
        Ok(())
    }
}

impl Cache for Stage {
    async fn cached(&self, _url: &str, _limit: usize) -> Option<String> {
        None
    }

    async fn cache(&self, _url: &str, _text: &str, _lifetime_seconds: i64) {}
}

impl RsaSigner for Stage {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
        self.0.location.sign(key, message).await
    }
}

impl Rsa for Stage {
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        self.0.location.verify(key, message, signature).await
    }
}

impl Hashing for Stage {
    fn argon2(
        &self,
        _argon: &Argon2<'_>,
        password: &[u8],
        salt: &[u8],
        out: &mut [u8],
    ) -> Result<(), Fault> {
        out.copy_from_slice(&Sha256::new_with_prefix(salt).chain_update(password).finalize());
        Ok(())
    }
}

/// Only steps move the clock.
impl Clock for Stage {
    fn now_ms(&self) -> i64 {
        self.0.location.now_ms()
    }

    async fn sleep(&self, _milliseconds: u32) {}
}

impl Entropy for Stage {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault> {
        self.0.location.random()
    }
}

impl Runtime for Stage {
    fn log(&self, level: Level, line: &str) {
        self.0.location.log(level, line);
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        self.0.tasks.borrow_mut().push(Box::pin(task));
    }
}

impl Gate for Stage {
    fn note_revocations(&self, entries: &[Entry]) {
        self.1.upgrade().unwrap().note_revocations(entries.to_vec(), self.now_ms());
    }
}

impl RateLimiter for Stage {
    async fn within_rate_limit(&self, _key: &str) -> Result<bool, Fault> {
        Ok(true)
    }
}

impl HttpClient for Stage {
    async fn send(&self, request: &OutboundRequest<'_>) -> Option<OutboundResponse> {
        #[derive(serde::Deserialize)]
        struct Mail {
            token: Option<String>,
        }
        self.0.mailed_token.set(serde_json::from_str::<Mail>(request.body?).unwrap().token);
        Some(OutboundResponse { status: 204, cache_control: None, body: None })
    }
}

impl Mailer for Stage {
    async fn send_mail(&self, message: &str) -> Result<(), Fault> {
        self.0.location.send_mail(message).await
    }
}

impl Signatures for Stage {
    async fn is_signed(&self, jwk: &str, message: &[u8], signature: &[u8]) -> bool {
        let key: Value = serde_json::from_str(jwk).unwrap();
        authenticator::signature(key["x"].as_str().unwrap(), message) == signature
    }
}
