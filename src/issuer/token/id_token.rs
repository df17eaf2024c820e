//! The ID token (OpenID Connect Core §2). It lacks what an access token must have, and has
//! `auth_time`, which no access token has, so neither passes for the other.

use edge_core::identity::{AccountKind, holds};
use edge_core::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use edge_core::platform::{Fault, Rsa};
use edge_core::text::encoding::base64url;
use edge_core::text::secret::Secret;
use edge_core::token::error::TokenError;
use edge_core::token::jws;
use edge_core::token::methods::Methods;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::identity::account::Account;

pub const OPENID: &str = "openid";

/// What an app is told about an account, here and at userinfo (Core §5.4).
#[derive(Serialize)]
pub struct Profile<'a> {
    sub: &'a str,
    /// An origin chooses ids, so a user and an admin can have the same one.
    kind: AccountKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    preferred_username: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    updated_at: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email_verified: Option<bool>,
}

impl<'a> Profile<'a> {
    pub fn new(account: &'a Account, scopes: &[String]) -> Self {
        let has_profile = holds(scopes, "profile");
        let email = account.address().filter(|_| holds(scopes, "email"));
        Self {
            sub: &account.id,
            kind: account.kind,
            preferred_username: has_profile.then_some(&account.identity),
            updated_at: has_profile.then_some(account.updated_at),
            email,
            email_verified: email.map(|_| account.has_proven_address()),
        }
    }
}

#[derive(Serialize)]
pub struct IdClaims<'a> {
    pub iss: &'a str,
    pub aud: &'a str,
    pub iat: i64,
    pub exp: i64,
    pub auth_time: i64,
    /// The browser session.
    pub sid: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonce: Option<&'a str>,
    pub at_hash: String,
    pub amr: &'a Methods,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acr: Option<&'a str>,
    #[serde(flatten)]
    pub profile: Profile<'a>,
}

impl IdClaims<'_> {
    pub async fn sign(&self, rsa: &impl RsaSigner, key: &PrivateKey) -> Result<Secret, Fault> {
        jws::sign(rsa, key, self).await
    }
}

/// The left half of the access token's hash (Core §3.1.3.6).
pub fn at_hash(access_token: &Secret) -> String {
    base64url(Sha256::digest(access_token.expose()).get(..16).unwrap_or_default())
}

/// An ID token that an app shows us again. It may have expired, and it signs nobody in.
#[derive(Deserialize)]
pub struct Hint {
    iss: String,
    pub sub: String,
    pub aud: String,
    pub sid: String,
    #[serde(rename = "auth_time")]
    _auth_time: i64,
}

impl Hint {
    /// `None` if `text` is no ID token of ours.
    pub async fn read(
        rsa: &impl Rsa,
        keys: &[PublicKey],
        issuer: &str,
        text: &str,
    ) -> Result<Option<Self>, Fault> {
        let token = match jws::verify(rsa, keys, text).await {
            Ok(token) => token,
            Err(TokenError::Unavailable(fault)) => return Err(fault),
            Err(_) => return Ok(None),
        };
        let claims = token.deserialize_claims_unchecked::<Self>().ok();
        Ok(claims.map(|claims| claims.custom).filter(|hint| hint.iss == issuer))
    }
}
