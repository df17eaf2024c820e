//! The end of the revocation log, as the isolates of one location pass it to each other.
//!
//! ```text
//! base64url(mac) "." {"author": N, "tail": {"start", "entries", "as_of_ms"}}
//! ```
//!
//! Any Worker of the zone can write to the cache, so a copy counts only with our MAC, and only for
//! the issuer that it was made for. It states its own age, so replaying one gains nothing.

use serde::{Deserialize, Serialize};

use super::log_copy::Tail;
use super::secret::TokenSecret;
use crate::platform::{Platform, within};
use crate::text::encoding::{base64url, equal_in_constant_time, json};

/// Has the version of the format.
const PATH: &str = "/security/revocations/1";
const MAX_BYTES: usize = 128 * 1024;
/// A cache that takes longer counts as having missed.
const PATIENCE_MS: u32 = 100;

#[derive(Debug, Serialize, Deserialize)]
pub struct SharedCopy {
    /// The isolate that read it from D1.
    pub author: u32,
    pub tail: Tail,
}

impl SharedCopy {
    pub async fn read(platform: &impl Platform, key: &TokenSecret, issuer: &str) -> Option<Self> {
        let url = url(issuer);
        let text = within(platform, PATIENCE_MS, platform.cached(&url, MAX_BYTES)).await??;
        let (found, body) = text.split_once('.')?;
        let is_ours = equal_in_constant_time(found, &mac(key, &url, body));
        is_ours.then(|| serde_json::from_str(body).ok())?
    }

    pub async fn write(
        &self,
        platform: &impl Platform,
        key: &TokenSecret,
        issuer: &str,
        lifetime_seconds: i64,
    ) {
        let (url, body) = (url(issuer), json(self));
        let text = [&mac(key, &url, &body), ".", &body].concat();
        platform.cache(&url, &text, lifetime_seconds).await;
    }
}

fn url(issuer: &str) -> String {
    [issuer.trim_end_matches('/'), PATH].concat()
}

/// No other label is a URL.
fn mac(key: &TokenSecret, url: &str, body: &str) -> String {
    base64url(&key.derive(url, body.as_bytes()))
}
