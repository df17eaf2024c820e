//! Login sessions in D1: one row from sign-in to logout, naming the one live refresh token.

use serde::Deserialize;

use super::refresh::{Link, RefreshToken};
use crate::identity::Subject;
use crate::identity::account::{Account, AccountKind};
use crate::platform::sql::{Batch, Page, Slot, Statement, ToValue, sql, words};
use crate::text::encoding::{equal_in_constant_time, json};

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
    pub link: Link,
    pub address: String,
    pub created_at: i64,
}

impl Session {
    pub fn owner(&self) -> Subject {
        self.account_kind.subject(&self.account_id)
    }

    /// Whether `token` is this session's live refresh token.
    pub fn is_held_by(&self, token: &RefreshToken, now_ms: i64) -> bool {
        equal_in_constant_time(&token.hash(), &self.token_hash) && !token.has_expired(now_ms)
    }
}

/// Leaves out the sessions that ended with their client.
const SELECT: &str = "SELECT * FROM login_sessions
     WHERE log_position >= (SELECT session_floor FROM oauth_clients WHERE id = client_id) AND";

pub fn by_id(batch: &mut Batch, id: &str) -> Slot<Session> {
    batch.query(sql!(format!("{SELECT} id = ?1"), id))
}

pub fn list(batch: &mut Batch, account: &Account, page: &Page, now: i64) -> Slot<Session> {
    let select = format!("{SELECT} account_kind = ?5 AND account_id = ?6 AND +expires_at > ?7 AND");
    let mut statement = page.select(&select, "id");
    statement.values.extend([account.kind.to_value(), account.id.to_value(), now.to_value()]);
    batch.query(statement)
}

pub fn insert(session: &Session, log_position: i64) -> Statement {
    sql!(
        "INSERT INTO login_sessions (id, account_kind, account_id, client_id, scope, log_position,
                generation, token_hash, salt, refreshed_at_ms, expires_at, address, created_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13)",
        session.id,
        session.account_kind,
        session.account_id,
        session.client_id,
        session.scopes.join(" "),
        log_position,
        session.link.generation,
        session.token_hash,
        session.link.salt,
        session.link.refreshed_at_ms,
        session.link.expires_at,
        session.address,
        session.created_at,
    )
}

/// The conditional write that picks one winner among concurrent refreshes.
pub fn rotate(spent: &RefreshToken, successor: &RefreshToken, link: &Link) -> Statement {
    sql!(
        "UPDATE login_sessions
         SET generation = ?3, token_hash = ?4, salt = ?5, refreshed_at_ms = ?6, expires_at = ?7
         WHERE id = ?1 AND token_hash = ?2",
        spent.session_id(),
        spent.hash(),
        link.generation,
        successor.hash(),
        link.salt,
        link.refreshed_at_ms,
        link.expires_at,
    )
}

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
