//! The links in mails. Only a token's hash is stored, and opening a link spends nothing.

use serde::Deserialize;

use crate::identity::account::{self, Account};
use crate::identity::identity_key;
use crate::platform::sql::{Batch, Rule, Slot, Statement, sql};
use crate::platform::{Entropy, Fault};
use crate::text::encoding::{base64url, digest};
use crate::text::secret::Secret;

const PREFIX: &str = "eal1_";
const LIFETIME: i64 = 3600;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    SignUp,
    Reset,
    NewAddress,
}

impl Purpose {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SignUp => "sign_up",
            Self::Reset => "reset",
            Self::NewAddress => "new_address",
        }
    }
}

#[derive(Deserialize)]
pub struct MailLink {
    hash: String,
    pub purpose: Purpose,
    pub address: String,
    owner: String,
    credential: String,
    pub return_to: Option<String>,
}

/// The token, and the statement that makes it valid.
pub fn issue(
    purpose: Purpose,
    address: &str,
    owner: Option<&Account>,
    return_to: Option<&str>,
    now: i64,
    entropy: &impl Entropy,
) -> Result<(Secret, Statement), Fault> {
    let token = Secret::new([PREFIX, &base64url(&entropy.random::<32>()?)].concat());
    let statement = sql!(
        "INSERT INTO mail_links (hash, purpose, address, address_key, owner, credential, return_to, expires_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
        digest(token.expose()),
        purpose.as_str(),
        address,
        identity_key(address),
        owner.map(Account::subject).as_ref().map_or("", |subject| subject.as_str()),
        owner.map(credential).unwrap_or_default(),
        return_to,
        now + LIFETIME,
    );
    Ok((token, statement))
}

/// For when the proof on which they were asked for is no longer enough.
pub fn delete_new_addresses(owner: &Account) -> Statement {
    sql!(
        "DELETE FROM mail_links WHERE owner = ?1 AND purpose = ?2",
        owner.subject(),
        Purpose::NewAddress.as_str()
    )
}

fn credential(account: &Account) -> String {
    digest(account.password_hash.as_str())
}

pub struct Found {
    pub link: Slot<MailLink>,
    pub owner: Slot<Account>,
    /// The accounts that have the link's address now.
    pub at_address: Slot<Account>,
}

pub fn find(batch: &mut Batch, token: &Secret, now: i64) -> Found {
    let hash = digest(token.expose());
    let id = |kind: &str| {
        format!(
            "(SELECT substr(owner, {}) FROM mail_links WHERE hash = ?1 AND owner LIKE '{kind}:%')",
            kind.len() + 2
        )
    };
    Found {
        link: batch.query(sql!(
            "SELECT * FROM mail_links WHERE hash = ?1 AND expires_at > ?2",
            hash,
            now
        )),
        owner: account::with_id(batch, &id, &hash),
        at_address: account::at_address(
            batch,
            "(SELECT address_key FROM mail_links WHERE hash = ?1)",
            &hash,
        ),
    }
}

impl MailLink {
    /// Whether the account has the password that it had when the link was made.
    pub fn is_current_for(&self, owner: &Account) -> bool {
        self.credential == credential(owner)
    }

    /// With all other links of its account, or of its address. Rolls the batch back if it is spent.
    pub fn spend(&self, batch: &mut Batch) {
        batch.require(
            Rule::RowUnchanged,
            sql!("EXISTS (SELECT 1 FROM mail_links WHERE hash = ?1)", self.hash),
        );
        let text = "DELETE FROM mail_links WHERE owner = ?1 AND (?1 <> '' OR address_key = ?2)";
        batch.run(sql!(text, self.owner, identity_key(&self.address)));
    }
}
