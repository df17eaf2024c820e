//! How a client appears in a browser. No token depends on it, so changing it voids none.

use serde::{Deserialize, Serialize};

use crate::platform::sql::{Statement, sql, words};

const MAX_NAME_CHARACTERS: usize = 100;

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

/// A name for people to read.
pub fn new_display_name(text: &str) -> Result<String, &'static str> {
    // Direction overrides would let a name rearrange the sentence around it.
    let is_hidden = |character: char| {
        character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let name = text.trim();
    ((1..=MAX_NAME_CHARACTERS).contains(&name.chars().count()) && !name.contains(is_hidden))
        .then(|| name.to_owned())
        .ok_or("must have 1 to 100 characters, none of them a control character")
}
