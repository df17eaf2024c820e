//! D1 and the Cache API.

use edge_core::platform::sql::Statement;
use edge_core::platform::{Cache, Database, Fault, within};
use edge_core::text::encoding::json;
use wasm_bindgen::prelude::*;

use crate::Workers;
use crate::tasks::{Promise, settled};

/// No call waits for ever. This leaves room for the largest import.
const STORAGE_TIMEOUT_MS: u32 = 15_000;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn transact(statements: &str) -> Promise;
    #[wasm_bindgen(js_name = readCached)]
    fn read_cached(url: &str, limit: usize) -> Promise;
    #[wasm_bindgen(js_name = writeCached)]
    fn write_cached(url: &str, text: &str, seconds: f64) -> Promise;
}

/// The outcome of a call to storage, or an error if it takes too long.
pub async fn in_time<T>(call: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    let outcome = within(&Workers, STORAGE_TIMEOUT_MS, call).await;
    outcome.unwrap_or_else(|| Err("no answer within 15 seconds".into()))
}

impl Database for Workers {
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        let promise = transact(&json(&statements));
        let outcome = in_time(settled(promise)).await.map_err(Fault::Database)?;
        let lines = outcome.text().ok_or_else(|| Fault::Database("unreadable rows".into()))?;
        Ok(lines.split_terminator('\n').map(str::to_owned).collect())
    }
}

impl Cache for Workers {
    async fn cached(&self, url: &str, limit: usize) -> Option<String> {
        settled(read_cached(url, limit)).await.ok()?.text()
    }

    async fn cache(&self, url: &str, text: &str, lifetime_seconds: i64) {
        let _ = settled(write_cached(url, text, lifetime_seconds as f64)).await;
    }
}
