//! How a client appears in a browser. No token depends on it, so changing it voids none.

use edge_core::platform::sql::{Statement, sql, words};
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct ClientMetadata {
    pub name: String,
    #[serde(deserialize_with = "words")]
    pub redirect_uris: Vec<String>,
    #[serde(deserialize_with = "words")]
    pub post_logout_redirect_uris: Vec<String>,
}

impl ClientMetadata {
    pub fn new(client_id: &str) -> Self {
        Self {
            name: client_id.to_owned(),
            redirect_uris: Vec::new(),
            post_logout_redirect_uris: Vec::new(),
        }
    }

    /// Writes only what differs from `before`, so that it undoes no change that came in between.
    pub fn update(&self, client_id: &str, before: &Self, now: i64) -> Statement {
        let changed = |new: &[String], old: &[String]| (new != old).then(|| new.join(" "));
        sql!(
            "UPDATE oauth_clients SET name = coalesce(?2, name), redirect_uris = coalesce(?3, redirect_uris),
                    post_logout_redirect_uris = coalesce(?4, post_logout_redirect_uris), updated_at = ?5
             WHERE id = ?1",
            client_id,
            (self.name != before.name).then_some(&self.name),
            changed(&self.redirect_uris, &before.redirect_uris),
            changed(&self.post_logout_redirect_uris, &before.post_logout_redirect_uris),
            now,
        )
    }
}
