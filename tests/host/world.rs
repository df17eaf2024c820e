//! A platform with SQLite for D1 and a KV that lags, either of which can be slow or fail.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fs;
use std::rc::{Rc, Weak};

use edge_core::platform::log::Level;
use edge_core::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use edge_core::platform::sql::{Statement, Value};
use edge_core::platform::{Cache, Clock, Database, Fault, Rsa, Runtime};
use edge_core::token::revocation::Entry;
use edge_gate::context::Isolate;
use edge_issuer::platform::outbound::{
    HttpClient, Mailer, OutboundRequest, OutboundResponse, Signatures,
};
use edge_issuer::platform::{Entropy, Gate, Hashing, KeyValue, RateLimiter};
use rand::RngCore;
use rusqlite::config::DbConfig;
use rusqlite::types::{Value as Bound, ValueRef};
use rusqlite::{Connection, Row, params_from_iter};
use serde::{Serialize, Serializer};
use sha2::{Digest, Sha256};

use crate::cache::SharedCache;
use crate::simulation::Simulation;

const MAX_KV_LAG_MS: i64 = 60_000;

#[derive(Clone, Default)]
pub struct Kv {
    records: HashMap<String, KvRecord>,
    /// Until when a location remembers that a key was missing.
    misses: HashMap<(usize, String), i64>,
}

#[derive(Clone)]
struct KvRecord {
    value: String,
    written_at: usize,
    everywhere_ms: i64,
    expires_ms: i64,
}

pub struct World {
    pub simulation: Simulation,
    pub sqlite: Connection,
    pub kv: RefCell<Kv>,
    pub cache: SharedCache,
    pub d1_is_down: Cell<bool>,
    /// Text to replace in every statement, to see that a test notices.
    pub sabotage: Cell<Option<(&'static str, &'static str)>>,
    pub queries: Cell<usize>,
    pub outage_refusals: Cell<usize>,
    pub lagged_reads: Cell<usize>,
    pub applied_failures: Cell<usize>,
}

impl World {
    /// Migrated, with the development seed.
    pub fn new() -> Rc<Self> {
        let sqlite = Connection::open_in_memory().unwrap();
        sqlite.set_prepared_statement_cache_capacity(300);
        // Otherwise SQLite plans many statements anew whenever their values change.
        sqlite.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true).unwrap();
        // A savepoint copies each page that is written.
        sqlite.pragma_update(None, "page_size", 512).unwrap();
        sqlite.pragma_update(None, "foreign_keys", true).unwrap();
        let mut files: Vec<_> =
            fs::read_dir("migrations").unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        files.extend(["seed/base.sql".into(), "seed/development.sql".into()]);
        for file in files {
            sqlite.execute_batch(&fs::read_to_string(file).unwrap()).unwrap();
        }
        Rc::new(Self {
            simulation: Simulation::new(),
            sqlite,
            kv: RefCell::default(),
            cache: SharedCache::default(),
            d1_is_down: Cell::default(),
            sabotage: Cell::default(),
            queries: Cell::default(),
            outage_refusals: Cell::default(),
            lagged_reads: Cell::default(),
            applied_failures: Cell::default(),
        })
    }

    /// Runs `episode`, then puts storage and the clock back as they were.
    pub fn and_undo<T>(&self, episode: impl FnOnce() -> T) -> T {
        let (kv, now_ms) = (self.kv.borrow().clone(), self.simulation.now_ms.get());
        self.control("SAVEPOINT episode");
        let outcome = episode();
        self.control("ROLLBACK TO episode");
        self.control("RELEASE episode");
        self.kv.replace(kv);
        self.cache.empty();
        self.simulation.now_ms.set(now_ms);
        outcome
    }

    fn control(&self, text: &str) {
        self.sqlite.prepare_cached(text).unwrap().execute([]).unwrap();
    }

    pub fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        self.control("SAVEPOINT batch");
        let results: rusqlite::Result<_> =
            statements.iter().map(|statement| self.rows(statement)).collect();
        if results.is_err() {
            self.control("ROLLBACK TO batch");
        }
        self.control("RELEASE batch");
        results.map_err(|error| Fault::Database(error.to_string()))
    }

    fn rows(&self, Statement { text, values }: &Statement) -> rusqlite::Result<String> {
        let sabotaged = self.sabotage.get().map(|(from, to)| text.replace(from, to));
        let mut prepared = self.sqlite.prepare_cached(sabotaged.as_ref().unwrap_or(text))?;
        let mut rows = prepared.query(params_from_iter(values.iter().map(bound)))?;
        let mut objects = Vec::new();
        while let Some(row) = rows.next()? {
            objects.push(serde_json::to_string(&Object(row)).unwrap());
        }
        Ok(format!("[{}]", objects.join(",")))
    }
}

struct Object<'a>(&'a Row<'a>);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let names = self.0.as_ref().column_names().enumerate();
        serializer.collect_map(names.map(|(at, name)| (name, cell(self.0.get_ref_unwrap(at)))))
    }
}

/// D1 is reached through JavaScript, where every number is a double.
fn bound(value: &Value) -> Bound {
    match value {
        Value::Null => Bound::Null,
        Value::Integer(number) => Bound::Real(*number as f64),
        Value::Text(text) => Bound::Text(text.clone()),
    }
}

fn cell(value: ValueRef<'_>) -> serde_json::Value {
    match value {
        ValueRef::Null => serde_json::Value::Null,
        ValueRef::Integer(number) => number.into(),
        ValueRef::Real(number) => (number as i64).into(),
        text => text.as_str().unwrap().into(),
    }
}

/// The world as one request sees it.
#[derive(Clone)]
pub struct Location {
    pub world: Rc<World>,
    pub index: usize,
    /// The chance that a storage call fails, half of the time after it took effect.
    pub failure_rate: f64,
    pub clock_ahead_ms: i64,
    pub gate: Weak<Isolate>,
}

impl Location {
    pub fn new(world: Rc<World>, index: usize, gate: Weak<Isolate>) -> Self {
        Self { world, index, failure_rate: 0.0, clock_ahead_ms: 0, gate }
    }

    async fn travel(&self) {
        let simulation = &self.world.simulation;
        simulation.sleep(if simulation.chance(0.1) { 100..=1500 } else { 1..=40 }).await;
    }

    async fn call<T>(
        &self,
        fault: Fault,
        effect: impl FnOnce() -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let fails = || self.world.simulation.chance(self.failure_rate / 2.0);
        self.travel().await;
        let mut outcome = if fails() { Err(fault.clone()) } else { effect() };
        if outcome.is_ok() && fails() {
            self.world.applied_failures.update(|count| count + 1);
            outcome = Err(fault);
        }
        self.travel().await;
        outcome
    }
}

impl Database for Location {
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        let world = &self.world;
        world.queries.update(|count| count + 1);
        let cause = if world.simulation.chance(0.3) {
            "D1 DB is overloaded"
        } else {
            "Network connection lost"
        };
        let fault = Fault::Database(cause.into());
        self.call(fault.clone(), || {
            world.outage_refusals.update(|count| count + usize::from(world.d1_is_down.get()));
            if world.d1_is_down.get() { Err(fault) } else { world.transact(statements) }
        })
        .await
    }
}

impl KeyValue for Location {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault> {
        let read = || {
            let (mut kv, now_ms) = (self.world.kv.borrow_mut(), self.now_ms());
            let Kv { records, misses } = &mut *kv;
            let missed_until = misses.entry((self.index, key.to_owned())).or_default();
            let stored = records.get(key).filter(|record| now_ms < record.expires_ms);
            let arrived = stored
                .filter(|record| record.written_at == self.index || now_ms >= record.everywhere_ms);
            if arrived.is_none() && now_ms >= *missed_until {
                *missed_until = now_ms + MAX_KV_LAG_MS;
            }
            let seen = arrived.filter(|_| now_ms >= *missed_until);
            self.world
                .lagged_reads
                .update(|count| count + usize::from(stored.is_some() && seen.is_none()));
            Ok(seen.map(|record| record.value.clone()))
        };
        self.call(Fault::KeyValue("KV GET failed: 500".into()), read).await
    }

    async fn put(&self, key: &str, value: &str, lifetime_seconds: i64) -> Result<(), Fault> {
        assert!(lifetime_seconds >= 60, "KV refuses a lifetime under a minute");
        let write = || {
            let record = KvRecord {
                value: value.to_owned(),
                written_at: self.index,
                everywhere_ms: self.now_ms() + self.world.simulation.pick(0..=MAX_KV_LAG_MS),
                expires_ms: self.now_ms() + lifetime_seconds * 1000,
            };
            let earlier = self.world.kv.borrow_mut().records.insert(key.to_owned(), record);
            assert!(earlier.is_none(), "a second write to one key would meet KV's rate limit");
            Ok(())
        };
        self.call(Fault::KeyValue("KV PUT failed: 429 Too Many Requests".into()), write).await
    }
}

impl Cache for Location {
    async fn cached(&self, url: &str, limit: usize) -> Option<String> {
        self.world.cache.read(&self.world.simulation, url).await.filter(|text| text.len() <= limit)
    }

    async fn cache(&self, url: &str, text: &str, _lifetime_seconds: i64) {
        self.world.cache.write(&self.world.simulation, url, text).await;
    }
}

/// A digest stands in for RSA, which would take most of a model's time.
impl RsaSigner for Location {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
        Ok(Sha256::new_with_prefix(&key.public.kid).chain_update(message).finalize().to_vec())
    }
}

impl Rsa for Location {
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        Ok(*Sha256::new_with_prefix(&key.kid).chain_update(message).finalize() == *signature)
    }
}

impl Hashing for Location {}

impl Clock for Location {
    fn now_ms(&self) -> i64 {
        self.world.simulation.now_ms.get() + self.clock_ahead_ms
    }

    async fn sleep(&self, milliseconds: u32) {
        self.world.simulation.sleep(milliseconds.into()..=milliseconds.into()).await;
    }
}

impl Entropy for Location {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        self.world.simulation.rng.borrow_mut().fill_bytes(&mut bytes);
        Ok(bytes)
    }
}

impl Runtime for Location {
    fn log(&self, _level: Level, line: &str) {
        assert!(
            !line.contains("ear1_") && !line.contains("eyJ"),
            "a token reached the log: {line}"
        );
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        self.world.simulation.spawn(task);
    }
}

impl Gate for Location {
    fn note_revocations(&self, entries: &[Entry]) {
        self.gate.upgrade().unwrap().note_revocations(entries.to_vec(), self.now_ms());
    }
}

impl RateLimiter for Location {
    async fn within_rate_limit(&self, _key: &str) -> Result<bool, Fault> {
        Ok(true)
    }
}

/// Nothing outside answers: those calls are tested in workerd.
impl HttpClient for Location {
    async fn send(&self, _request: &OutboundRequest<'_>) -> Option<OutboundResponse> {
        None
    }
}

impl Mailer for Location {
    async fn send_mail(&self, _message: &str) -> Result<(), Fault> {
        Err(Fault::Runtime("no mail".into()))
    }
}

impl Signatures for Location {
    async fn is_signed(&self, _jwk: &str, _message: &[u8], _signature: &[u8]) -> bool {
        false
    }
}
