//! From what an account should be to the least change that makes it so. A field that is sent back
//! as it was is no change, and costs nobody their tokens.

use edge_core::identity::{AccountKind, identity_key, same_names};
use edge_core::platform::sql::{Batch, sql};
use edge_core::text::encoding::{digest, json};
use serde::Serialize;

use super::account::{Account, NewAccount, Status};
use super::catalog;
use super::password::PasswordHash;

#[derive(Clone)]
pub enum Credential {
    /// Hashed here, from a password.
    Chosen(PasswordHash),
    /// Hashed by an origin or by the source of an import.
    Received(PasswordHash),
}

impl Credential {
    /// The hash, and the digest by which a received one is known again.
    fn into_parts(self) -> (PasswordHash, Option<String>) {
        match self {
            Self::Chosen(hash) => (hash, None),
            Self::Received(hash) => {
                let digest = digest(hash.as_str());
                (hash, Some(digest))
            }
        }
    }
}

/// `None` leaves a field as it is, or gives a new account the default.
#[derive(Clone, Default)]
pub struct AccountFields {
    pub identity: Option<String>,
    pub credential: Option<Credential>,
    pub status: Option<Status>,
    pub roles: Option<Vec<String>>,
    /// Empty for none.
    pub email: Option<String>,
}

impl AccountFields {
    /// `None` without an identity or a credential.
    pub fn into_new(self, kind: AccountKind, id: String, created_at: i64) -> Option<NewAccount> {
        let (identity, (password_hash, received_digest)) =
            (self.identity?, self.credential?.into_parts());
        Some(NewAccount {
            id,
            identity_key: identity_key(&identity),
            identity,
            password_hash,
            status: self.status.unwrap_or(Status::Active),
            roles: self.roles.unwrap_or_else(|| kind.default_roles()),
            created_at,
            email_key: self.email.as_deref().map(identity_key),
            email: self.email,
            received_digest,
            import_digest: None,
        })
    }
}

/// Of an imported row as given. It is stored, so what goes into it must not change.
pub fn import_digest(
    id: Option<&str>,
    identity: &str,
    hash: &PasswordHash,
    status: Status,
    roles: &[String],
) -> String {
    digest(&json(&(id, identity, hash, status, roles)))
}

/// The fields that differ.
#[derive(Serialize)]
pub struct Revision {
    pub id: String,
    pub identity: Option<String>,
    pub identity_key: Option<String>,
    pub password_hash: Option<PasswordHash>,
    pub status: Option<Status>,
    pub roles: Option<Vec<String>>,
    pub email: Option<String>,
    pub email_key: Option<String>,
    /// These two are bookkeeping: alone they change nothing that a caller can see.
    pub received_digest: Option<String>,
    pub import_digest: Option<String>,
}

impl Revision {
    pub fn new(account: &Account, wanted: AccountFields) -> Self {
        let identity = wanted.identity.filter(|identity| *identity != account.identity);
        let (hash, received_digest) = wanted.credential.map(Credential::into_parts).unzip();
        let received_digest = received_digest.flatten();
        let is_known = |hash: &PasswordHash| match (&received_digest, &account.received_digest) {
            _ if *hash == account.password_hash => true,
            (Some(new), Some(last)) => new == last,
            (Some(_), None) => was_imported_with(account, hash),
            (None, _) => false,
        };
        let email = wanted.email.filter(|email| email != account.email.as_deref().unwrap_or(""));
        Self {
            email_key: email.as_deref().map(identity_key),
            email,
            id: account.id.clone(),
            identity_key: identity.as_deref().map(identity_key),
            identity,
            password_hash: hash.filter(|hash| !is_known(hash)),
            status: wanted.status.filter(|status| *status != account.status),
            roles: wanted.roles.filter(|roles| !same_names(roles, &account.roles)),
            received_digest: received_digest
                .filter(|new| Some(new) != account.received_digest.as_ref()),
            import_digest: None,
        }
    }

    pub fn changed_fields(&self) -> Vec<&'static str> {
        let fields = [
            ("email", self.email.is_some()),
            ("identity", self.identity.is_some()),
            ("password", self.password_hash.is_some()),
            ("roles", self.roles.is_some()),
            ("status", self.status.is_some()),
        ];
        fields.into_iter().filter_map(|(name, is_changed)| is_changed.then_some(name)).collect()
    }

    /// Any change voids the access tokens.
    pub fn is_change(&self) -> bool {
        !self.changed_fields().is_empty()
    }

    pub fn ends_links(&self) -> bool {
        self.ends_sessions() || self.identity.is_some() || self.email.is_some()
    }

    pub fn ends_sessions(&self) -> bool {
        self.password_hash.is_some() || self.status.is_some()
    }
}

/// For an account imported before `received_digest` was kept, and unchanged since but for its hash.
fn was_imported_with(account: &Account, hash: &PasswordHash) -> bool {
    let mut roles = account.roles.clone();
    roles.sort_unstable();
    [Some(&*account.id), None].into_iter().any(|id| {
        account.import_digest
            == Some(import_digest(id, &account.identity, hash, account.status, &roles))
    })
}

/// The rows travel as one JSON value, because D1 binds at most 100 values to a statement.
pub fn apply(batch: &mut Batch, kind: AccountKind, revisions: &[Revision], now: i64) {
    let columns = [
        "identity",
        "identity_key",
        "password_hash",
        "status",
        "email",
        "email_key",
        "received_digest",
        "import_digest",
    ];
    let assignments =
        columns.map(|column| format!("{column} = coalesce(value ->> '{column}', {column})"));
    let table = kind.table();
    let text = format!(
        "UPDATE {table} SET {}, updated_at = iif(coalesce(value ->> 'identity', value ->> 'password_hash',
                                                  value ->> 'status', value ->> 'roles', value ->> 'email') IS NULL, updated_at, ?2)
         FROM json_each(?1) WHERE {table}.id = value ->> 'id'",
        assignments.join(", ")
    );
    batch.run(sql!(text, json(&revisions), now));
    let with_roles: Vec<_> = revisions.iter().filter(|revision| revision.roles.is_some()).collect();
    if !with_roles.is_empty() {
        let (rows, kind_name) = (json(&with_roles), kind.as_str());
        let text = format!(
            "DELETE FROM {kind_name}_roles WHERE owner_id IN (SELECT value ->> 'id' FROM json_each(?1))"
        );
        batch.run(sql!(text, rows));
        batch.run(catalog::grant_roles_of_rows(kind.into(), &rows));
    }
}
