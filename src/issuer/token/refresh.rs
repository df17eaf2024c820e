//! The refresh token and its record in KV.
//!
//! ```text
//! "ear1_" base64url( session[16] generation[8] issued_at_ms[8] expires_at[8] secret[32] mac[32] )
//! ```
//!
//! Numbers are big-endian. The MAC lets garbage be refused without storage, and expiry be reported
//! after the record is gone. A successor's secret is derived from its predecessor's, so a retry
//! gets the same token back although only hashes are stored.

use edge_core::platform::Fault;
use edge_core::text::encoding::{base64url, digest, from_base64url, json};
use edge_core::text::secret::Secret;
use edge_core::token::REFRESH_PREFIXES;
use edge_core::token::secret::TokenSecret;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::platform::{Entropy, KeyValue};

const PREFIX: &str = REFRESH_PREFIXES[0];
/// The same layout, for a session that is confined to a resource. An older Worker cannot open it,
/// and so cannot exchange it for a token that is not confined.
const CONFINED_PREFIX: &str = REFRESH_PREFIXES[1];
const RECORD_VERSION: u32 = 1;
/// KV refuses a lifetime under 60 s, and a retry may come after the token's own expiry.
const RECORD_MARGIN: i64 = 120;
/// A younger token that KV cannot see is taken for lag. KV promises about a minute.
const MAX_LAG_MS: i64 = 15 * 60_000;

/// The part of a token that its login session's row stores.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
pub struct Rotation {
    pub generation: i64,
    /// Random, so that concurrent refreshes propose different tokens and write different KV keys.
    pub salt: String,
    pub refreshed_at_ms: i64,
    pub expires_at: i64,
}

impl Rotation {
    pub fn new(
        generation: i64,
        now_ms: i64,
        lifetime: i64,
        entropy: &impl Entropy,
    ) -> Result<Self, Fault> {
        let salt = base64url(&entropy.random::<16>()?);
        Ok(Self { generation, salt, refreshed_at_ms: now_ms, expires_at: now_ms / 1000 + lifetime })
    }
}

pub struct RefreshToken {
    prefix: &'static str,
    session: Uuid,
    pub generation: i64,
    issued_at_ms: i64,
    pub expires_at: i64,
    secret: [u8; 32],
    text: Secret,
}

impl RefreshToken {
    pub fn first(
        key: &TokenSecret,
        session: Uuid,
        is_confined: bool,
        rotation: &Rotation,
        entropy: &impl Entropy,
    ) -> Result<Self, Fault> {
        Ok(Self::seal(
            key,
            if is_confined { CONFINED_PREFIX } else { PREFIX },
            session,
            rotation,
            entropy.random()?,
        ))
    }

    pub fn successor(&self, key: &TokenSecret, rotation: &Rotation) -> Self {
        let secret = key.derive("successor", &[&self.secret, rotation.salt.as_bytes()].concat());
        Self::seal(key, self.prefix, self.session, rotation, secret)
    }

    fn seal(
        key: &TokenSecret,
        prefix: &'static str,
        session: Uuid,
        rotation: &Rotation,
        secret: [u8; 32],
    ) -> Self {
        let Rotation { generation, refreshed_at_ms: issued_at_ms, expires_at, .. } = *rotation;
        let numbers = [generation, issued_at_ms, expires_at].map(i64::to_be_bytes);
        let mut bytes = [session.as_bytes(), numbers.as_flattened(), &secret].concat();
        bytes.extend(key.derive(prefix, &bytes));
        let text = Secret::new(format!("{prefix}{}", base64url(&bytes)));
        Self { prefix, session, generation, issued_at_ms, expires_at, secret, text }
    }

    /// `None` unless `key` sealed exactly this text.
    pub fn open(key: &TokenSecret, text: &Secret) -> Option<Self> {
        let prefix =
            REFRESH_PREFIXES.into_iter().find(|prefix| text.expose().starts_with(prefix))?;
        let bytes = from_base64url(text.expose().strip_prefix(prefix)?)?;
        let (body, mac) = bytes.split_last_chunk::<32>()?;
        key.has_derived(prefix, body, mac).then_some(())?;
        let (session, rest) = body.split_first_chunk()?;
        let (numbers, secret) = rest.split_last_chunk()?;
        let (&[generation, issued_at_ms, expires_at], []) = numbers.as_chunks() else {
            return None;
        };
        Some(Self {
            prefix,
            session: Uuid::from_bytes(*session),
            generation: i64::from_be_bytes(generation),
            issued_at_ms: i64::from_be_bytes(issued_at_ms),
            expires_at: i64::from_be_bytes(expires_at),
            secret: *secret,
            text: text.clone(),
        })
    }

    pub fn session_id(&self) -> String {
        self.session.to_string()
    }

    pub fn has_expired(&self, now_ms: i64) -> bool {
        now_ms / 1000 >= self.expires_at
    }

    pub fn text(&self) -> &Secret {
        &self.text
    }

    pub fn hash(&self) -> String {
        digest(self.text.expose())
    }

    fn record_key(&self) -> String {
        format!("refresh:{}", self.hash())
    }

    /// The record outlives the token by `grace`, for a retry of a last-second refresh.
    pub async fn store(
        &self,
        kv: &impl KeyValue,
        client_id: &str,
        grace: i64,
    ) -> Result<(), Fault> {
        let record = Record {
            v: RECORD_VERSION,
            session_id: self.session_id(),
            generation: self.generation,
            client_id: client_id.to_owned(),
        };
        let lifetime = self.expires_at - self.issued_at_ms / 1000 + grace + RECORD_MARGIN;
        kv.put(&self.record_key(), &json(&record), lifetime).await
    }

    pub async fn record(&self, kv: &impl KeyValue) -> Result<Option<Record>, Fault> {
        let Some(text) = kv.get(&self.record_key()).await? else {
            return Ok(None);
        };
        match serde_json::from_str::<Record>(&text) {
            Ok(record) if record.v == RECORD_VERSION => Ok(Some(record)),
            _ => Err(Fault::KeyValue("a refresh token's record has an unknown form".into())),
        }
    }

    /// Whether KV holds the token, or may not show it yet.
    pub fn is_on_record(&self, record: Option<&Record>, now_ms: i64) -> bool {
        match record {
            Some(record) => {
                record.session_id == self.session_id() && record.generation == self.generation
            }
            None => now_ms.saturating_sub(self.issued_at_ms) < MAX_LAG_MS,
        }
    }
}

/// Written once and never changed, so lag can hide a record but never show a stale one.
#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    v: u32,
    session_id: String,
    generation: i64,
    pub client_id: String,
}
