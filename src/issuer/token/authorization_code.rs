//! Authorization codes in D1 (RFC 6749 §4.1.2). Only a code's hash is stored.

use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, flag, sql, words};
use edge_core::text::encoding::{base64url, digest, equal_in_constant_time};
use edge_core::text::secret::Secret;
use serde::Deserialize;

use super::session::{self, Session};
use crate::identity::account::{self, Account};
use crate::platform::Entropy;

pub const PREFIX: &str = "eaa1_";
const LIFETIME: i64 = 60;
const MAX_PER_BROWSER: i64 = 300;

/// What an app asked for, and must show again to exchange the code.
#[derive(Deserialize)]
pub struct Terms {
    pub client_id: String,
    pub redirect_uri: String,
    /// A client with one address need not name it (RFC 6749 §3.1.2.3).
    #[serde(deserialize_with = "flag")]
    pub names_redirect_uri: bool,
    #[serde(rename = "scope", deserialize_with = "words")]
    pub scopes: Vec<String>,
    pub challenge: Option<String>,
    pub nonce: Option<String>,
    /// The path of a resource.
    pub resource: Option<String>,
}

impl Terms {
    /// RFC 7636 §4.6. A verifier without a challenge shows a downgrade (RFC 9700 §4.8.2).
    pub fn is_met_by(&self, verifier: Option<&Secret>) -> bool {
        let is_well_formed = |text: &str| {
            (43..=128).contains(&text.len())
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
        };
        match (&self.challenge, verifier.map(Secret::expose)) {
            (Some(challenge), Some(text)) => {
                is_well_formed(text) && equal_in_constant_time(challenge, &digest(text))
            }
            (challenge, text) => challenge.is_none() && text.is_none(),
        }
    }
}

#[derive(Deserialize)]
pub struct Code {
    hash: String,
    #[serde(flatten)]
    pub terms: Terms,
    /// The login session that it was exchanged for.
    pub session_id: Option<String>,
    pub expires_at: i64,
}

/// A code that is valid once the batch is committed. `log_position` is from when the client was read.
pub fn issue(
    batch: &mut Batch,
    terms: &Terms,
    browser_session_id: &str,
    log_position: i64,
    now: i64,
    entropy: &impl Entropy,
) -> Result<Secret, Fault> {
    let code = Secret::new([PREFIX, &base64url(&entropy.random::<32>()?)].concat());
    let live = "(SELECT count(*) FROM authorization_codes WHERE browser_session_id = ?1 AND expires_at > ?2) < ?3";
    batch.require(Constraint::WithinLimit, sql!(live, browser_session_id, now, MAX_PER_BROWSER));
    batch.run(sql!(
        "INSERT INTO authorization_codes (hash, browser_session_id, client_id, redirect_uri,
                names_redirect_uri, scope, challenge, nonce, log_position, expires_at, resource)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)",
        digest(code.expose()),
        browser_session_id,
        terms.client_id,
        terms.redirect_uri,
        terms.names_redirect_uri,
        terms.scopes.join(" "),
        terms.challenge,
        terms.nonce,
        log_position,
        now + LIFETIME,
        terms.resource,
    ));
    Ok(code)
}

/// The code, the browser session that it came from, and that one's account. Like a login session,
/// a code ends with its client.
pub fn find(batch: &mut Batch, code: &Secret) -> (Slot<Code>, Slot<Session>, Slot<Account>) {
    const BROWSER: &str = "(SELECT browser_session_id FROM authorization_codes WHERE hash = ?1)";
    let hash = digest(code.expose());
    let row = batch.query(sql!(
        "SELECT * FROM authorization_codes
         WHERE hash = ?1 AND log_position >= (SELECT session_floor FROM oauth_clients WHERE id = client_id)",
        hash
    ));
    (
        row,
        session::by_id_with(batch, BROWSER, &hash),
        account::of_session_with(batch, BROWSER, &hash),
    )
}

/// The codes that one user's browsers have got for one client.
pub fn delete_all_at(user_id: &str, client_id: &str) -> Statement {
    sql!(
        "DELETE FROM authorization_codes WHERE client_id = ?2 AND browser_session_id IN
           (SELECT id FROM login_sessions WHERE account_kind = 'user' AND account_id = ?1)",
        user_id,
        client_id
    )
}

impl Code {
    /// Rolls the batch back if another exchange came first.
    pub fn spend(&self, batch: &mut Batch, session_id: &str) {
        let unspent =
            "EXISTS (SELECT 1 FROM authorization_codes WHERE hash = ?1 AND session_id IS NULL)";
        batch.require(Constraint::RowUnchanged, sql!(unspent, self.hash));
        batch.run(sql!(
            "UPDATE authorization_codes SET session_id = ?2 WHERE hash = ?1",
            self.hash,
            session_id
        ));
    }

    /// For an exchange that failed before its tokens were handed out.
    pub fn unspend(&self, session_id: &str) -> Statement {
        let text =
            "UPDATE authorization_codes SET session_id = NULL WHERE hash = ?1 AND session_id = ?2";
        sql!(text, self.hash, session_id)
    }
}
