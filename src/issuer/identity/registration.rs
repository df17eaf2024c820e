//! The rows of clients that nobody registered by hand, and the bounds on them.

use edge_core::platform::sql::{Batch, Slot, Statement, sql};
use serde::de::IgnoredAny;

use super::client::{Client, Registration};

const DAY: i64 = 86_400;
/// How long a registration waits for its first consent, and outlasts its latest.
const UNTIL_FIRST_USE: i64 = DAY;
const AFTER_USE: i64 = 90 * DAY;
pub const WINDOW: i64 = 3600;
const FROM_ONE_NETWORK: i64 = 30;
const WAITING: i64 = 5000;

/// A condition on `oauth_clients` at the time `?1`.
pub const UNUSED: &str =
    "expires_at < ?1 AND NOT revoked AND NOT EXISTS (SELECT 1 FROM consents WHERE client_id = id)";

const INSERT: &str = "INSERT INTO oauth_clients (id, uid, secret_hash, public, name, redirect_uris, created_at, updated_at,
    password_grant, third_party, registration, session_floor, expires_at, registered_from)
    SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?7, 0, 1,";

fn insert(client: &Client, rest: &str, more: Statement) -> Statement {
    let Client { id, uid, secret_hash, permissions, metadata, created_at, .. } = client;
    let uris = metadata.redirect_uris.join(" ");
    let mut statement = sql!(
        format!("{INSERT} {rest}"),
        id,
        uid,
        secret_hash.as_str(),
        permissions.public,
        metadata.name,
        uris,
        created_at
    );
    statement.values.extend(more.values);
    statement
}

/// Gives a row unless a bound is reached. To bound the clients that wait without counting them, each
/// registration takes the place of the one that came 5,000 before it, if that has waited an hour in vain.
pub fn add_dynamic(batch: &mut Batch, client: &Client, network: &str) -> Slot<IgnoredAny> {
    let deadline = client.created_at + UNTIL_FIRST_USE;
    let oldest = format!("rowid = (SELECT max(rowid) FROM oauth_clients) - {WAITING} + 1");
    batch.run(sql!(
        format!("DELETE FROM oauth_clients WHERE {oldest} AND {UNUSED}"),
        deadline - WINDOW
    ));
    let is_recent = format!("expires_at BETWEEN ?8 - {WINDOW} AND ?8");
    let rest = format!(
        "'dynamic', 0, ?8, ?9 WHERE NOT EXISTS (SELECT 1 FROM oauth_clients WHERE {oldest} AND {is_recent})
           AND (SELECT count(*) FROM oauth_clients WHERE registered_from = ?9 AND {is_recent}) < {FROM_ONE_NETWORK}
         RETURNING 1"
    );
    batch.query(insert(client, &rest, sql!("", deadline, network)))
}

/// When a signed-in person uses the client. Only now does a metadata document get a row, or change it.
pub fn keep(client: &Client, log_position: i64, now: i64) -> Statement {
    if client.registration == Some(Registration::Dynamic) {
        return sql!(
            "UPDATE oauth_clients SET expires_at = ?2 WHERE id = ?1",
            client.id,
            now + AFTER_USE
        );
    }
    let rest = "'metadata', ?8, ?9, NULL WHERE true ON CONFLICT (id) DO UPDATE SET expires_at = ?9, name = ?5, redirect_uris = ?6";
    insert(client, rest, sql!("", log_position, now + AFTER_USE))
}
