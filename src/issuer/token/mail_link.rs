//! The links in mails. Only a token's hash is stored, and opening a link spends nothing.

use edge_core::identity::{Subject, identity_key};
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Constraint, Slot, Statement, sql};
use edge_core::text::encoding::{base64url, digest, json};
use edge_core::text::secret::Secret;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::identity::account::{self, Account};
use crate::platform::Entropy;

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

/// A link that works once it is stored.
pub struct NewLink {
    pub token: Secret,
    row: Value,
}

impl NewLink {
    pub fn new(
        purpose: Purpose,
        address: &str,
        owner: Option<&Account>,
        entropy: &impl Entropy,
    ) -> Result<Self, Fault> {
        let token = Secret::new([PREFIX, &base64url(&entropy.random::<32>()?)].concat());
        let row = json!([
            digest(token.expose()),
            purpose.as_str(),
            address,
            identity_key(address),
            owner.map(Account::subject).as_ref().map_or("", |subject| subject.as_str()),
            owner.map(credential).unwrap_or_default(),
        ]);
        Ok(Self { token, row })
    }

    /// One that nobody gets and that opens nothing, so that asking writes as much when no link is sent.
    pub fn decoy(entropy: &impl Entropy) -> Result<Self, Fault> {
        Self::new(Purpose::Reset, "", None, entropy)
    }
}

/// Only if `condition`, an expression in `?1` and `?2`, holds.
pub fn store(
    links: &[&NewLink],
    return_to: Option<&str>,
    now: i64,
    condition: Statement,
) -> Statement {
    let text = format!(
        "INSERT INTO mail_links (hash, purpose, address, address_key, owner, credential, return_to, expires_at)
         SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4, value ->> 5, ?4, ?5
         FROM json_each(?3) WHERE {}",
        condition.text
    );
    let rows = json(&links.iter().map(|link| &link.row).collect::<Vec<_>>());
    Statement {
        text,
        values: [condition.values, sql!("", rows, return_to, now + LIFETIME).values].concat(),
    }
}

/// The links of these accounts: all, or those for one purpose.
pub fn delete_of(owners: &[Subject], purpose: Option<Purpose>) -> Statement {
    sql!(
        "DELETE FROM mail_links WHERE owner IN (SELECT value FROM json_each(?1)) AND purpose = coalesce(?2, purpose)",
        json(&owners),
        purpose.map(Purpose::as_str)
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
            Constraint::RowUnchanged,
            sql!("EXISTS (SELECT 1 FROM mail_links WHERE hash = ?1)", self.hash),
        );
        let text = "DELETE FROM mail_links WHERE owner = ?1 AND (?1 <> '' OR address_key = ?2)";
        batch.run(sql!(text, self.owner, identity_key(&self.address)));
    }
}
