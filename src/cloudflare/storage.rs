//! D1, KV and the Cache API.

use wasm_bindgen::prelude::*;
use worker::js_sys::futures::JsFuture;
use worker::js_sys::{Array, JSON, Promise, Uint8Array};
use worker::worker_sys::{D1Database, D1Result};
use worker::{D1Type, KvError, KvStore};

use super::bindings::{Cloudflare, message};
use crate::platform::sql::{Statement, Value};
use crate::platform::{Cache, Database, Fault, KeyValue, within};

pub const DATABASE_BINDING: &str = "DB";
pub const KV_BINDING: &str = "REFRESH_TOKENS";
/// No call waits for ever. This leaves room for the largest import.
const STORAGE_TIMEOUT_MS: u32 = 15_000;
const NO_ANSWER: &str = "no answer within 15 seconds";

impl Database for Cloudflare {
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        let database =
            self.env().d1(DATABASE_BINDING).map_err(|error| Fault::Database(error.to_string()))?;
        let results = within(self, STORAGE_TIMEOUT_MS, batch(database.unchecked_ref(), statements));
        let results = results.await.ok_or_else(|| Fault::Database(NO_ANSWER.into()))?;
        results.map_err(|thrown| Fault::Database(message(&thrown)))
    }
}

/// Below `worker`'s wrapper, so that a statement's rows cross into Wasm at once, not field by field.
async fn batch(database: &D1Database, statements: &[Statement]) -> Result<Vec<String>, JsValue> {
    let prepare = |statement: &Statement| {
        database.prepare(&statement.text)?.bind(statement.values.iter().map(bound).collect())
    };
    let prepared = statements.iter().map(prepare).collect::<Result<Array, _>>()?;
    let results: Array = JsFuture::from(database.batch(prepared)?).await?.dyn_into()?;
    let rows = |result: JsValue| {
        let rows = result.unchecked_into::<D1Result>().results()?.unwrap_or_default();
        JSON::stringify(&rows).map(String::from)
    };
    results.iter().map(rows).collect()
}

fn bound(value: &Value) -> JsValue {
    JsValue::from(&match value {
        Value::Null => D1Type::Null,
        // D1 refuses a BigInt. Our numbers are times and counts, far below 2^53.
        Value::Integer(number) => D1Type::Real(*number as f64),
        Value::Text(text) => D1Type::Text(text),
    })
}

impl KeyValue for Cloudflare {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault> {
        self.in_time(self.store()?.get(key).text()).await
    }

    async fn put(&self, key: &str, value: &str, lifetime_seconds: i64) -> Result<(), Fault> {
        let put = self.store()?.put(key, value)?.expiration_ttl(lifetime_seconds.unsigned_abs());
        self.in_time(put.execute()).await
    }
}

impl Cloudflare {
    async fn in_time<T>(&self, call: impl Future<Output = Result<T, KvError>>) -> Result<T, Fault> {
        let outcome = within(self, STORAGE_TIMEOUT_MS, call).await;
        Ok(outcome.ok_or_else(|| Fault::KeyValue(NO_ANSWER.into()))??)
    }

    fn store(&self) -> Result<KvStore, KvError> {
        KvStore::from_this(self.env(), KV_BINDING)
    }
}

impl From<KvError> for Fault {
    fn from(error: KvError) -> Self {
        Self::KeyValue(match error {
            KvError::JavaScript(thrown) => message(&thrown),
            KvError::Serialization(error) => error.to_string(),
            KvError::InvalidKvStore(name) => format!("{name} is not bound"),
        })
    }
}

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = readCached)]
    fn read_cached(url: &str, limit: usize) -> Promise;
    #[wasm_bindgen(js_name = writeCached)]
    fn write_cached(url: &str, text: &str, seconds: f64) -> Promise;
}

impl Cache for Cloudflare {
    async fn cached(&self, url: &str, limit: usize) -> Option<String> {
        let bytes = JsFuture::from(read_cached(url, limit)).await.ok()?;
        String::from_utf8(bytes.dyn_ref::<Uint8Array>()?.to_vec()).ok()
    }

    async fn cache(&self, url: &str, text: &str, lifetime_seconds: i64) {
        let _ = JsFuture::from(write_cached(url, text, lifetime_seconds as f64)).await;
    }
}
