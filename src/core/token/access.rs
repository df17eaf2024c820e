//! The access token: an RS256 JWT.

use chrono::{DateTime, TimeDelta, Utc};
use jwt_compact::{Claims, TimeOptions};
use serde::{Deserialize, Serialize};

use super::error::TokenError;
use super::jws;
use super::methods::Methods;
use super::revocable::Revocable;
use crate::identity::{AccountKind, Kind, Subject};
use crate::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use crate::platform::{Fault, Rsa};
use crate::text::secret::Secret;

pub const FORMAT_VERSION: u32 = 1;
/// `aud` is a resource. A Worker that would not confine such a token does not know this version.
pub const RESOURCE_VERSION: u32 = 2;
/// How far another machine's clock may be ahead. Expiry gets no leeway.
const CLOCK_LEEWAY: TimeDelta = TimeDelta::seconds(30);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AccessClaims {
    #[serde(default = "first_version")]
    pub ver: u32,
    pub iss: String,
    /// The identity. One can exist in both tables, so only `kind` and `uid` name an account.
    pub sub: String,
    pub aud: String,
    pub jti: String,
    pub uid: String,
    pub kind: Kind,
    pub roles: Vec<String>,
    pub scopes: Vec<String>,
    pub scope: String,
    pub client_id: String,
    /// The login session.
    pub sid: String,
    #[serde(default, skip_serializing_if = "Methods::is_empty")]
    pub amr: Methods,
    /// The position of the revocation log when the account was read. Later entries void the token.
    #[serde(default)]
    pub rev: i64,
}

fn first_version() -> u32 {
    1
}

impl AccessClaims {
    pub fn account_kind(&self) -> Option<AccountKind> {
        AccountKind::parse(self.kind.as_str()).ok()
    }

    /// The only place where it is good, if it is confined.
    pub fn resource(&self) -> Option<&str> {
        (self.ver == RESOURCE_VERSION).then_some(&self.aud)
    }

    pub fn holder(&self) -> Subject {
        self.account_kind()
            .map_or_else(|| Subject::client(&self.client_id), |kind| kind.subject(&self.uid))
    }
}

/// Sets `iat` and `exp`.
pub fn timed<T>(custom: T, issued_at: i64, expires_at: i64) -> Claims<T> {
    let mut claims = Claims::new(custom);
    claims.issued_at = DateTime::from_timestamp(issued_at, 0);
    claims.expiration = DateTime::from_timestamp(expires_at, 0);
    claims
}

pub async fn sign(
    rsa: &impl RsaSigner,
    key: &PrivateKey,
    mut claims: Claims<&AccessClaims>,
) -> Result<Secret, Fault> {
    claims.not_before = claims.issued_at;
    jws::sign(rsa, key, &claims).await
}

/// A token that one of our keys signed. It may still be expired or revoked.
#[derive(Debug)]
pub struct Signed {
    claims: Claims<AccessClaims>,
    revocable: Revocable,
}

impl Signed {
    /// The claims are not parsed until the signature has held.
    pub async fn verify(
        rsa: &impl Rsa,
        keys: &[PublicKey],
        text: &str,
    ) -> Result<Self, TokenError> {
        let token = jws::verify(rsa, keys, text).await?;
        let claims = token.deserialize_claims_unchecked();
        Self::checked(claims.map_err(|_| TokenError::Invalid("not an access token"))?)
    }

    /// For claims whose signature has held.
    pub(super) fn checked(claims: Claims<AccessClaims>) -> Result<Self, TokenError> {
        let custom = &claims.custom;
        if ![FORMAT_VERSION, RESOURCE_VERSION].contains(&custom.ver) || claims.expiration.is_none()
        {
            return Err(TokenError::Invalid("unknown format"));
        }
        let subjects =
            [Subject::session(&custom.sid), custom.holder(), Subject::client(&custom.client_id)];
        let issued_at = claims.issued_at.map_or(0, |time| time.timestamp());
        let revocable = Revocable::new(subjects, custom.rev, issued_at);
        Ok(Self { claims, revocable })
    }

    pub fn claims(&self) -> &AccessClaims {
        &self.claims.custom
    }

    /// `iat` and `exp`.
    pub fn lifetime(&self) -> (Option<i64>, Option<i64>) {
        let seconds = |time: DateTime<Utc>| time.timestamp();
        (self.claims.issued_at.map(seconds), self.claims.expiration.map(seconds))
    }

    /// What an entry in the revocation log can name to void this token.
    pub fn subjects(&self) -> &[Subject; 3] {
        &self.revocable.subjects
    }

    pub fn revocable(&self) -> &Revocable {
        &self.revocable
    }

    pub fn check_times(&self, now_ms: i64) -> Result<(), TokenError> {
        let now = DateTime::from_timestamp_millis(now_ms).unwrap_or(DateTime::<Utc>::MAX_UTC);
        // A token is expired at `exp` itself (RFC 7519 §4.1.4); the library means only after it.
        let strict = TimeOptions::new(TimeDelta::milliseconds(-1), || now);
        self.claims.validate_expiration(&strict).map_err(|_| TokenError::Expired)?;
        let mature = self.claims.validate_maturity(&TimeOptions::new(CLOCK_LEEWAY, || now)).is_ok();
        if mature && self.claims.issued_at.is_some_and(|issued| issued - now <= CLOCK_LEEWAY) {
            Ok(())
        } else {
            Err(TokenError::Invalid("not valid yet"))
        }
    }
}
