//! Calls to others than the origin, and the signatures of keys that are not ours.

use edge_core::platform::Fault;
use serde::{Deserialize, Serialize};

/// A POST if it has a body, else a GET. No redirect is followed.
#[derive(Serialize)]
pub struct OutboundRequest<'a> {
    pub url: &'a str,
    pub headers: &'a [(&'a str, &'a str)],
    pub body: Option<&'a str>,
    pub timeout_ms: u32,
    /// How much of the answer's body to read.
    pub limit: usize,
}

#[derive(Deserialize)]
pub struct OutboundResponse {
    pub status: u16,
    pub cache_control: Option<String>,
    /// `None` if it is over the limit, or not UTF-8.
    pub body: Option<String>,
}

pub trait HttpClient {
    /// `None` if no whole answer came in time.
    async fn send(&self, request: &OutboundRequest<'_>) -> Option<OutboundResponse>;
}

pub trait Mailer {
    /// `message` is the JSON that Cloudflare's `send_email` binding takes.
    async fn send_mail(&self, message: &str) -> Result<(), Fault>;
}

pub trait Signatures {
    /// ES256 with the signature as two raw numbers, RS256 or Ed25519, by the type of `jwk`.
    async fn is_signed(&self, jwk: &str, message: &[u8], signature: &[u8]) -> bool;
}
