//! Ending login sessions: their rows go, and the revocation log voids their tokens.

use edge_core::platform::sql::{Batch, Constraint, Slot, sql};
use edge_core::text::encoding::json;
use edge_core::token::revocation::{self, Entry};

use super::session::{HAS_ITS_CLIENT, MAX_PER_ACCOUNT, Session};

/// An account that is far over the limit, as one from before it can be, comes down by this many at a time.
const EVICTED_AT_ONCE: i64 = 10;

/// A condition in `?1`, which is the id of a browser session or a browser key.
const STARTED_THROUGH: &str = "(browser_session_id = ?1 OR browser_key = ?1)";

/// Rolls the batch back if [`with_its_apps`] has nothing left to end.
pub fn require_not_ended(batch: &mut Batch, id: &str) {
    let condition = format!(
        "NOT EXISTS (SELECT 1 FROM revocations WHERE subject = 'session:' || ?1)
         OR EXISTS (SELECT 1 FROM login_sessions WHERE {STARTED_THROUGH})"
    );
    batch.require(Constraint::RowUnchanged, sql!(condition, id));
}

/// One session, which need not have a row, and those that were started through it.
pub fn with_its_apps(batch: &mut Batch, id: &str, now_ms: i64) -> Slot<Entry> {
    let subjects =
        format!("json_insert({}, '$[#]', 'session:' || ?1)", subjects_of(STARTED_THROUGH));
    let entries = revocation::append_each(batch, &subjects, id, now_ms);
    batch.run(sql!(format!("DELETE FROM login_sessions WHERE id = ?1 OR {STARTED_THROUGH}"), id));
    entries
}

/// One stored session, whose apps go on.
pub fn alone(batch: &mut Batch, id: &str, now_ms: i64) -> Slot<Entry> {
    end_where(batch, "id = ?1", id, now_ms)
}

/// The sessions of one user at one client.
pub fn at_client(batch: &mut Batch, user_id: &str, client_id: &str, now_ms: i64) -> Slot<Entry> {
    let theirs = "account_kind = 'user' AND account_id = ?1 ->> 0 AND client_id = ?1 ->> 1";
    end_where(batch, theirs, &json(&[user_id, client_id]), now_ms)
}

/// The dead or least recently used sessions of an account that `newest` has taken over the limit. The
/// apps of a browser session among them go on, as they do when it expires.
pub fn over_the_limit(batch: &mut Batch, newest: &Session, now_ms: i64) -> Slot<Entry> {
    let held = format!(
        "(SELECT id, refreshed_at_ms, {HAS_ITS_CLIENT} IS TRUE AS is_alive FROM login_sessions
          WHERE account_kind = ?1 ->> 0 AND account_id = ?1 ->> 1 LIMIT 2 * {MAX_PER_ACCOUNT})"
    );
    let oldest = format!(
        "id IN (SELECT id FROM {held} WHERE id NOT IN (?1 ->> 2, ?1 ->> 3) ORDER BY is_alive, refreshed_at_ms, id
                LIMIT (SELECT max(0, min({EVICTED_AT_ONCE}, count(*) - {MAX_PER_ACCOUNT})) FROM {held}))"
    );
    let Session { account_kind, account_id, id, browser_session_id, .. } = newest;
    let browser = browser_session_id.as_deref().unwrap_or("");
    end_where(batch, &oldest, &json(&[account_kind.as_str(), account_id, id, browser]), now_ms)
}

/// `condition` selects sessions of one account, and is an expression in `?1`, which is `key`.
fn end_where(batch: &mut Batch, condition: &str, key: &str, now_ms: i64) -> Slot<Entry> {
    let entries = revocation::append_each(batch, &subjects_of(condition), key, now_ms);
    batch.run(sql!(format!("DELETE FROM login_sessions WHERE {condition}"), key));
    entries
}

/// A JSON list that names each session. Where an account from before the limit has more than that, it
/// names the account instead, whose other sessions then only have to refresh.
fn subjects_of(condition: &str) -> String {
    format!(
        "(SELECT iif(count(*) > {MAX_PER_ACCOUNT}, json_array(max(account_kind || ':' || account_id)),
                     json_group_array('session:' || id))
          FROM (SELECT * FROM login_sessions WHERE {condition} LIMIT {MAX_PER_ACCOUNT} + 1))"
    )
}
