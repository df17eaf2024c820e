//! `X-Auth-Assertion`: proof for the origin that this very request passed the gate.

use edge_core::platform::Fault;
use edge_core::token::access::timed;
use edge_core::token::methods::Methods;
use jwt_compact::alg::{Hs256, Hs256Key};
use jwt_compact::{AlgorithmExt, Header};
use serde::Serialize;

const LIFETIME: i64 = 60;

#[derive(Serialize)]
pub struct Assertion<'a> {
    pub sub: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uid: Option<&'a str>,
    pub kind: &'a str,
    pub roles: &'a [String],
    pub scopes: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amr: Option<&'a Methods>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<&'a str>,
    /// The method, and the path and query as forwarded, named as in RFC 9449.
    pub htm: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub htu: Option<&'a str>,
    /// In place of a long `htu`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub htu_sha256: Option<String>,
}

impl Assertion<'_> {
    pub fn sign(&self, key: &Hs256Key, now: i64) -> Result<String, Fault> {
        Hs256
            .token(&Header::empty().with_token_type("JWT"), &timed(self, now, now + LIFETIME), key)
            .map_err(|_| Fault::Runtime("the assertion could not be serialised".into()))
    }
}
