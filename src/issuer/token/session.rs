//! Login sessions in D1: one row from sign-in to logout, naming the one live refresh token.

use edge_core::http::message::Head;
use edge_core::identity::{AccountKind, Subject};
use edge_core::platform::sql::{Batch, PageQuery, Slot, Statement, ToValue, sql, words};
use edge_core::text::encoding::{equal_in_constant_time, json};
use edge_core::token::methods::Methods;
use serde::Deserialize;
use uuid::Uuid;

use super::refresh::{RefreshToken, Rotation};
use crate::device::device;
use crate::identity::account::Account;

/// Past this, the least recently used one ends.
pub const MAX_PER_ACCOUNT: i64 = 100;

#[derive(Debug, Deserialize)]
pub struct Session {
    pub id: String,
    pub account_kind: AccountKind,
    pub account_id: String,
    pub client_id: String,
    /// As first granted.
    #[serde(rename = "scope", deserialize_with = "words")]
    pub scopes: Vec<String>,
    pub token_hash: String,
    #[serde(flatten)]
    pub rotation: Rotation,
    pub address: String,
    pub created_at: i64,
    /// Set if an app started it with a code. It ends with that browser session.
    pub browser_session_id: Option<String>,
    /// The same for all the sessions of one account in one browser, once an app has signed in there.
    pub browser_key: Option<String>,
    /// When that browser session began.
    pub authenticated_at: Option<i64>,
    #[serde(deserialize_with = "Methods::from_column")]
    pub methods: Methods,
    pub device: Option<String>,
    /// The path of the resource that its tokens are confined to.
    pub resource: Option<String>,
}

impl Session {
    /// With no scope and no refresh token. It begins at the time of `rotation`.
    pub fn new(
        id: Uuid,
        account: &Account,
        methods: &Methods,
        client_id: &str,
        rotation: Rotation,
        head: &Head,
    ) -> Self {
        Self {
            id: id.to_string(),
            account_kind: account.kind,
            account_id: account.id.clone(),
            client_id: client_id.to_owned(),
            scopes: Vec::new(),
            token_hash: String::new(),
            created_at: rotation.refreshed_at_ms / 1000,
            rotation,
            address: head.address().map_or_else(|| head.network(), |address| address.to_string()),
            methods: methods.clone(),
            device: device(head),
            resource: None,
            browser_session_id: None,
            browser_key: None,
            authenticated_at: None,
        }
    }

    /// What an entry in the revocation log can name to void its tokens.
    pub fn subjects(&self) -> [Subject; 3] {
        [Subject::session(&self.id), self.owner(), Subject::client(&self.client_id)]
    }

    pub fn owner(&self) -> Subject {
        self.account_kind.subject(&self.account_id)
    }

    /// Whether `token` is this session's live refresh token.
    pub fn is_held_by(&self, token: &RefreshToken, now_ms: i64) -> bool {
        equal_in_constant_time(&token.hash(), &self.token_hash) && !token.has_expired(now_ms)
    }
}

/// A condition that the sessions which ended with their client do not meet.
pub(super) const HAS_ITS_CLIENT: &str = "(client_id = '_browser'
     OR log_position >= (SELECT session_floor FROM oauth_clients WHERE id = client_id))";

fn select() -> String {
    format!("SELECT * FROM login_sessions WHERE {HAS_ITS_CLIENT} AND")
}

pub fn by_id(batch: &mut Batch, id: &str) -> Slot<Session> {
    by_id_with(batch, "?1", id)
}

/// `id` is an expression in `?1`, which is `key`.
pub(super) fn by_id_with(batch: &mut Batch, id: &str, key: &str) -> Slot<Session> {
    batch.query(sql!(format!("{} id = {id}", select()), key))
}

pub fn list(batch: &mut Batch, account: &Account, page: &PageQuery, now: i64) -> Slot<Session> {
    let select =
        format!("{} account_kind = ?5 AND account_id = ?6 AND +expires_at > ?7 AND", select());
    let mut statement = page.select(&select, "id");
    statement.values.extend([account.kind.to_value(), account.id.to_value(), now.to_value()]);
    batch.query(statement)
}

/// The most recently used first.
pub fn latest(batch: &mut Batch, account: &Account, now: i64, limit: i64) -> Slot<Session> {
    let text = format!(
        "{} account_kind = ?1 AND account_id = ?2 AND +expires_at > ?3 ORDER BY refreshed_at_ms DESC LIMIT ?4",
        select()
    );
    batch.query(sql!(text, account.kind, account.id, now, limit))
}

/// Those that one client started through one browser session.
pub fn started_through(
    batch: &mut Batch,
    browser_session_id: &str,
    client_id: &str,
) -> Slot<Session> {
    let text = format!(
        "{} browser_session_id = ?1 AND client_id = ?2 ORDER BY refreshed_at_ms DESC LIMIT {MAX_PER_ACCOUNT}",
        select()
    );
    batch.query(sql!(text, browser_session_id, client_id))
}

/// How many sessions an account has, the new one among them.
#[derive(Deserialize)]
pub struct Held {
    pub sessions: i64,
}

pub fn insert(batch: &mut Batch, session: &Session, log_position: i64) -> Slot<Held> {
    batch.query(sql!(
        "INSERT INTO login_sessions (id, account_kind, account_id, client_id, scope, log_position,
                generation, token_hash, salt, refreshed_at_ms, expires_at, address, created_at,
                browser_session_id, authenticated_at, methods, device, resource, browser_key)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19)
         RETURNING (SELECT count(*) FROM (SELECT 1 FROM login_sessions AS other
                    WHERE other.account_kind = ?2 AND other.account_id = ?3 LIMIT ?20 + 1)) AS sessions",
        session.id,
        session.account_kind,
        session.account_id,
        session.client_id,
        session.scopes.join(" "),
        log_position,
        session.rotation.generation,
        session.token_hash,
        session.rotation.salt,
        session.rotation.refreshed_at_ms,
        session.rotation.expires_at,
        session.address,
        session.created_at,
        session.browser_session_id,
        session.authenticated_at,
        session.methods.to_column(),
        session.device,
        session.resource,
        session.browser_key,
        MAX_PER_ACCOUNT,
    ))
}

/// The conditional write that picks one winner among concurrent refreshes.
pub fn rotate(spent: &RefreshToken, successor: &RefreshToken, rotation: &Rotation) -> Statement {
    sql!(
        "UPDATE login_sessions
         SET generation = ?3, token_hash = ?4, salt = ?5, refreshed_at_ms = ?6, expires_at = ?7
         WHERE id = ?1 AND token_hash = ?2",
        spent.session_id(),
        spent.hash(),
        rotation.generation,
        successor.hash(),
        rotation.salt,
        rotation.refreshed_at_ms,
        rotation.expires_at,
    )
}

/// Gives a browser session that is still alive its full lifetime again. One that was prolonged a
/// moment ago is left alone, so that page loads do not each write.
pub fn prolong(id: &str, now_ms: i64, lifetime: i64) -> Statement {
    let (now, moment) = (now_ms / 1000, (lifetime / 100).min(60));
    sql!(
        "UPDATE login_sessions SET refreshed_at_ms = ?2, expires_at = ?3
         WHERE id = ?1 AND expires_at > ?4 AND abs(expires_at - ?3) >= ?5",
        id,
        now_ms,
        now + lifetime,
        now,
        moment,
    )
}

/// Moves the apps of one browser session, or of one browser key, to the next session.
pub fn hand_over(from: &str, to: &str) -> Statement {
    sql!(
        "UPDATE login_sessions SET browser_session_id = ?2
         WHERE browser_session_id = ?1 OR (browser_key = ?1 AND client_id <> '_browser')",
        from,
        to
    )
}

/// For a session whose tokens were never handed out.
pub fn delete(id: &str) -> Statement {
    sql!("DELETE FROM login_sessions WHERE id = ?1", id)
}

pub fn delete_all_of(kind: AccountKind, account_ids: &[&str]) -> Statement {
    sql!(
        "DELETE FROM login_sessions
         WHERE account_kind = ?1 AND account_id IN (SELECT value FROM json_each(?2))",
        kind,
        json(&account_ids)
    )
}

/// Goes after the client's entry in the revocation log, whose position becomes the floor.
pub fn end_all_through(client_id: &str) -> Statement {
    sql!(
        "UPDATE oauth_clients SET session_floor = (SELECT max(position) FROM revocations) WHERE id = ?1",
        client_id
    )
}
