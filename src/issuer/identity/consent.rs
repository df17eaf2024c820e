//! What a user has allowed someone else's app.

use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, sql, words};
use edge_core::text::encoding::json;
use serde::Deserialize;
use serde::de::IgnoredAny;

pub const MAX_PER_USER: i64 = 200;

/// One user's permission for one client at one resource, with its codes going to one host.
pub struct Key<'a> {
    pub user_id: &'a str,
    pub client_id: &'a str,
    pub resource: &'a str,
    pub receiver: &'a str,
}

#[derive(Deserialize)]
pub struct Consent {
    #[serde(rename = "scope", deserialize_with = "words")]
    pub scopes: Vec<String>,
}

#[derive(Deserialize)]
pub struct ConnectedApp {
    pub client_id: String,
    pub name: String,
    pub receivers: String,
    #[serde(deserialize_with = "words")]
    pub scopes: Vec<String>,
    pub created_at: i64,
}

impl Key<'_> {
    pub fn find(&self, batch: &mut Batch) -> Slot<Consent> {
        let text = "SELECT scope FROM consents WHERE user_id = ?1 AND client_id = ?2 AND resource = ?3 AND receiver = ?4";
        batch.query(sql!(text, self.user_id, self.client_id, self.resource, self.receiver))
    }

    /// Gives a row if the user had allowed the client something before.
    pub fn store(&self, batch: &mut Batch, scopes: &[String], now: i64) -> Slot<IgnoredAny> {
        let earlier = at_client(batch, self.user_id, self.client_id);
        batch.run(sql!(
            "INSERT INTO consents (user_id, client_id, resource, receiver, scope, created_at)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET scope = ?5",
            self.user_id,
            self.client_id,
            self.resource,
            self.receiver,
            scopes.join(" "),
            now,
        ));
        let count = "(SELECT count(*) FROM consents WHERE user_id = ?1) <= ?2";
        batch.require(Constraint::WithinLimit, sql!(count, self.user_id, MAX_PER_USER));
        earlier
    }
}

const AT_CLIENT: &str = "FROM consents WHERE user_id = ?1 AND client_id = ?2";

/// Gives a row if the user has allowed the client something.
pub fn at_client(batch: &mut Batch, user_id: &str, client_id: &str) -> Slot<IgnoredAny> {
    batch.query(sql!(format!("SELECT 1 {AT_CLIENT} LIMIT 1"), user_id, client_id))
}

/// Rolls the batch back unless the user has allowed the client something.
pub fn require(batch: &mut Batch, user_id: &str, client_id: &str) {
    batch.require(
        Constraint::RowUnchanged,
        sql!(format!("EXISTS (SELECT 1 {AT_CLIENT})"), user_id, client_id),
    );
}

/// Finds a row if the user has given as many consents as they may.
pub fn at_limit(batch: &mut Batch, user_id: &str) -> Slot<IgnoredAny> {
    batch.query(sql!(
        "SELECT 1 FROM consents WHERE user_id = ?1 LIMIT 1 OFFSET ?2 - 1",
        user_id,
        MAX_PER_USER
    ))
}

pub fn connected_apps(batch: &mut Batch, user_id: &str, limit: i64) -> Slot<ConnectedApp> {
    batch.query(sql!(
        "SELECT client_id, coalesce(name, id) AS name, group_concat(DISTINCT receiver) AS receivers,
                group_concat(scope, ' ') AS scopes, min(consents.created_at) AS created_at
         FROM consents JOIN oauth_clients ON id = client_id WHERE user_id = ?1
         GROUP BY client_id ORDER BY 5 DESC LIMIT ?2",
        user_id,
        limit
    ))
}

pub fn delete(user_id: &str, client_id: &str) -> Statement {
    sql!(format!("DELETE {AT_CLIENT}"), user_id, client_id)
}

pub fn delete_all_of(user_ids: &[&str]) -> Statement {
    sql!("DELETE FROM consents WHERE user_id IN (SELECT value FROM json_each(?1))", json(&user_ids))
}
