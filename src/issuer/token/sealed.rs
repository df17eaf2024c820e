//! Short-lived state that its holder carries for us, so that handing it out writes nothing.
//!
//! ```text
//! prefix base64url(JSON of [expiry, value]) "." base64url(MAC of that and a binding)
//! ```

use edge_core::text::encoding::{base64url, equal_in_constant_time, from_base64url, json};
use edge_core::token::secret::TokenSecret;
use serde::Serialize;
use serde::de::DeserializeOwned;

const MAX_BYTES: usize = 1024;

/// One use of the format. The prefix names it and its version.
pub struct Seal(pub &'static str);

impl Seal {
    /// `binding` is not carried: whoever opens it must know it.
    pub fn close(
        &self,
        key: &TokenSecret,
        binding: &str,
        value: &impl Serialize,
        expires_at: i64,
    ) -> String {
        let body = base64url(json(&(expires_at, value)).as_bytes());
        format!("{}{body}.{}", self.0, self.mac(key, binding, &body))
    }

    /// The expiry and the value.
    pub fn open<T: DeserializeOwned>(
        &self,
        key: &TokenSecret,
        binding: &str,
        text: &str,
        now: i64,
    ) -> Option<(i64, T)> {
        let (body, mac) =
            text.strip_prefix(self.0).filter(|rest| rest.len() <= MAX_BYTES)?.split_once('.')?;
        let bytes = from_base64url(body)
            .filter(|_| equal_in_constant_time(mac, &self.mac(key, binding, body)))?;
        serde_json::from_str(str::from_utf8(&bytes).ok()?)
            .ok()
            .filter(|(expires_at, _)| now < *expires_at)
    }

    fn mac(&self, key: &TokenSecret, binding: &str, body: &str) -> String {
        base64url(&key.derive(self.0, [body, ".", binding].concat().as_bytes()))
    }
}
