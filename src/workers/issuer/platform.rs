//! The issuer's platform: the gate's, and with it KV, randomness, signing and the rate limiter.

use edge_bindings::isolate::KV_BINDING;
use edge_bindings::{Workers, in_time, web_crypto};
use edge_core::platform::log::Level;
use edge_core::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use edge_core::platform::sql::Statement;
use edge_core::platform::{Cache, Clock, Database, Fault, Rsa, Runtime};
use edge_core::text::encoding::json;
use edge_core::token::revocation::Entry;
use edge_issuer::platform::{Entropy, Gate, Hashing, KeyValue, RateLimiter};
use wasm_bindgen::prelude::*;
use worker::js_sys::{self, Reflect};
use worker::{Env, KvError, KvStore};

const LIMITER_BINDING: &str = "SIGN_IN_LIMITER";

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn env() -> Env;
    #[wasm_bindgen(js_name = noteRevocations)]
    fn note_revocations(entries: &str);
}

#[derive(Clone, Copy)]
pub struct Cloudflare;

impl KeyValue for Cloudflare {
    async fn get(&self, key: &str) -> Result<Option<String>, Fault> {
        with_store(async |store| store.get(key).text().await).await
    }

    async fn put(&self, key: &str, value: &str, lifetime_seconds: i64) -> Result<(), Fault> {
        let lifetime = lifetime_seconds.unsigned_abs();
        with_store(async |store| store.put(key, value)?.expiration_ttl(lifetime).execute().await)
            .await
    }
}

async fn with_store<T>(call: impl AsyncFnOnce(KvStore) -> Result<T, KvError>) -> Result<T, Fault> {
    let outcome = async {
        let store = KvStore::from_this(&env(), KV_BINDING).map_err(message)?;
        call(store).await.map_err(message)
    };
    in_time(outcome).await.map_err(Fault::KeyValue)
}

fn message(error: KvError) -> String {
    match error {
        KvError::JavaScript(thrown) => match thrown.dyn_ref::<js_sys::Error>() {
            Some(error) => error.message().into(),
            None => thrown.as_string().unwrap_or_else(|| "an unknown error".to_owned()),
        },
        KvError::Serialization(error) => error.to_string(),
        KvError::InvalidKvStore(name) => format!("{name} is not bound"),
    }
}

impl RateLimiter for Cloudflare {
    async fn within_rate_limit(&self, key: &str) -> Result<bool, Fault> {
        // `Env::rate_limiter` goes by a class name that Miniflare's binding does not have.
        let limiter = Reflect::get(&env(), &LIMITER_BINDING.into()).unwrap_or_default();
        if limiter.is_null_or_undefined() {
            return Ok(true);
        }
        let outcome = limiter.unchecked_into::<worker::RateLimiter>().limit(key.to_owned()).await;
        outcome
            .map(|outcome| outcome.success)
            .map_err(|error| Fault::Runtime(format!("{LIMITER_BINDING}: {error}")))
    }
}

impl Entropy for Cloudflare {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        getrandom::getrandom(&mut bytes).map_err(|_| Fault::Runtime("no randomness".into()))?;
        Ok(bytes)
    }
}

impl RsaSigner for Cloudflare {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
        web_crypto::sign(key, message).await
    }
}

impl Gate for Cloudflare {
    fn note_revocations(&self, entries: &[Entry]) {
        note_revocations(&json(&entries));
    }
}

impl Hashing for Cloudflare {}

impl Database for Cloudflare {
    async fn transact(&self, statements: &[Statement]) -> Result<Vec<String>, Fault> {
        Workers.transact(statements).await
    }
}

impl Cache for Cloudflare {
    async fn cached(&self, url: &str, limit: usize) -> Option<String> {
        Workers.cached(url, limit).await
    }

    async fn cache(&self, url: &str, text: &str, lifetime_seconds: i64) {
        Workers.cache(url, text, lifetime_seconds).await;
    }
}

impl Rsa for Cloudflare {
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        Workers.verify(key, message, signature).await
    }
}

impl Clock for Cloudflare {
    fn now_ms(&self) -> i64 {
        Workers.now_ms()
    }

    async fn sleep(&self, milliseconds: u32) {
        Workers.sleep(milliseconds).await;
    }
}

impl Runtime for Cloudflare {
    fn log(&self, level: Level, line: &str) {
        Workers.log(level, line);
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        Workers.spawn(task);
    }
}
