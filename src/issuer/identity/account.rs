//! Users and admins. They have the same shape and separate tables.

use edge_core::identity::{AccountKind, SUPERUSER, Subject, holds, identity_key, new_address};
use edge_core::platform::sql::{Batch, Constraint, PageQuery, Slot, Statement, sql, words};
use edge_core::text::encoding::json;
use serde::{Deserialize, Serialize};

use super::catalog;
use super::password::PasswordHash;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Active,
    Pending,
    Inactive,
}

impl Status {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let all = [Self::Active, Self::Pending, Self::Inactive];
        all.into_iter()
            .find(|status| status.as_str() == text)
            .ok_or("must be active, pending or inactive")
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Pending => "pending",
            Self::Inactive => "inactive",
        }
    }
}

/// Serialises as the API shows it, without the hash.
#[derive(Clone, Deserialize, Serialize)]
pub struct Account {
    pub id: String,
    pub kind: AccountKind,
    pub identity: String,
    #[serde(skip_serializing)]
    pub identity_key: String,
    #[serde(skip_serializing)]
    pub password_hash: PasswordHash,
    /// Of the hash that an import or an origin last sent.
    #[serde(skip_serializing)]
    pub received_digest: Option<String>,
    #[serde(skip_serializing)]
    pub import_digest: Option<String>,
    #[serde(deserialize_with = "words")]
    pub roles: Vec<String>,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    #[serde(skip_serializing)]
    pub proven_address: Option<String>,
    /// The types of second factor that it has.
    #[serde(deserialize_with = "words", skip_serializing_if = "Vec::is_empty")]
    pub factors: Vec<String>,
    pub created_at: i64,
    pub updated_at: i64,
}

impl Account {
    pub fn subject(&self) -> Subject {
        self.kind.subject(&self.id)
    }

    pub fn is_superuser(&self) -> bool {
        self.kind == AccountKind::Admin && holds(&self.roles, SUPERUSER)
    }

    /// Where its mail goes.
    pub fn address(&self) -> Option<&str> {
        self.email
            .as_deref()
            .or_else(|| new_address(&self.identity).is_ok().then_some(&self.identity))
    }

    /// Whether someone has opened a link that was sent there.
    pub fn has_proven_address(&self) -> bool {
        self.proven_address.is_some() && self.address().map(identity_key) == self.proven_address
    }

    /// `key` is spelt as [`identity_key`] spells it.
    pub fn gets_mail_at(&self, key: &str) -> bool {
        self.address().is_some_and(|address| identity_key(address) == key)
    }

    pub fn has_factor(&self) -> bool {
        !self.factors.is_empty()
    }

    pub fn is_active(&self) -> bool {
        self.status == Status::Active
    }
}

/// A query for the accounts other than `id` whose mail goes to `address`. Both are expressions.
fn others_at(kind: AccountKind, address: &str, id: &str) -> String {
    format!(
        "SELECT 1 FROM {} AS other WHERE other.id <> {id} AND (other.email_key = {address}
               OR (other.identity_key = {address} AND coalesce(other.email, '') = ''))",
        kind.table()
    )
}

/// `SELECT … FROM table WHERE`, for an [`Account`].
fn select(kind: AccountKind) -> String {
    let (name, table) = (kind.as_str(), kind.table());
    let roles = catalog::roles_of(kind.into(), table);
    // Where several have proved one address, it counts only for the one whose identity it is.
    let address = format!("{table}.proven_address");
    let contested = format!(
        "EXISTS ({} AND other.proven_address = {address})",
        others_at(kind, &address, &format!("{table}.id"))
    );
    format!(
            "SELECT '{name}' AS kind, id, identity, identity_key, password_hash, status,
                    received_digest, import_digest, created_at, updated_at, {roles} AS roles,
                    nullif(email, '') AS email,
                    iif(proven_address IS NULL OR ({contested} AND identity_key <> proven_address), NULL, proven_address) AS proven_address,
                    (SELECT replace(group_concat(DISTINCT type), ',', ' ') FROM factors
                     WHERE {name}_id = {table}.id AND type IN ('passkey', 'totp')) AS factors
             FROM {table} WHERE"
        )
}

pub fn by_id(batch: &mut Batch, kind: AccountKind, id: &str) -> Slot<Account> {
    batch.query(sql!(format!("{} id = ?1", select(kind)), id))
}

/// The accounts that have one of the ids or one of the identity keys.
pub fn matching(
    batch: &mut Batch,
    kind: AccountKind,
    ids: &[&str],
    keys: &[&str],
) -> Slot<Account> {
    let text = format!(
        "{} id IN (SELECT value FROM json_each(?1)) OR identity_key IN (SELECT value FROM json_each(?2))",
        select(kind)
    );
    batch.query(sql!(text, json(&ids), json(&keys)))
}

pub fn by_identity(batch: &mut Batch, kind: AccountKind, identity: &str) -> Slot<Account> {
    batch.query(sql!(format!("{} identity_key = ?1", select(kind)), identity_key(identity)))
}

/// The account with this identity, in the table that the client signs in.
pub fn signing_in(batch: &mut Batch, client_id: &str, identity: &str) -> Slot<Account> {
    let text = in_either_table(|kind| {
        format!(
            "identity_key = ?2 AND (SELECT signs_in FROM oauth_clients WHERE id = ?1) = '{kind}'"
        )
    });
    batch.query(sql!(text, client_id, identity_key(identity)))
}

pub fn of_session(batch: &mut Batch, session_id: &str) -> Slot<Account> {
    of_session_with(batch, "?1", session_id)
}

/// `id` is an expression in `?1`, which is `key`.
pub fn of_session_with(batch: &mut Batch, id: &str, key: &str) -> Slot<Account> {
    let id = |kind: &str| {
        format!(
            "(SELECT account_id FROM login_sessions WHERE id = {id} AND account_kind = '{kind}')"
        )
    };
    with_id(batch, &id, key)
}

/// `id` gives, for `user` and for `admin`, an expression in `?1`, which is `key`.
pub fn with_id(batch: &mut Batch, id: &dyn Fn(&str) -> String, key: &str) -> Slot<Account> {
    batch.query(sql!(in_either_table(|kind| format!("id = {}", id(kind))), key))
}

/// A few of the accounts whose identity or email is `address`, an expression in `?1`, which is `key`.
pub fn at_address(batch: &mut Batch, address: &str, key: &str) -> Slot<Account> {
    let text = in_either_table(|_| format!("identity_key = {address} OR email_key = {address}"));
    batch.query(sql!(format!("{text} LIMIT 4"), key))
}

pub fn prove_address(kind: AccountKind, id: &str, address: &str) -> Statement {
    sql!(
        format!("UPDATE {} SET proven_address = ?2 WHERE id = ?1", kind.table()),
        id,
        identity_key(address)
    )
}

/// Rolls the batch back if another account of the same kind has its mail sent to `address`.
pub fn require_free_address(batch: &mut Batch, account: &Account, address: &str) {
    let text = format!("NOT EXISTS ({})", others_at(account.kind, "?1", "?2"));
    batch.require(Constraint::RowUnchanged, sql!(text, identity_key(address), account.id));
}

/// Rolls the batch back if the account has been deleted since it was read.
pub fn require_present(batch: &mut Batch, account: &Account) {
    let text = format!("EXISTS (SELECT 1 FROM {} WHERE id = ?1)", account.kind.table());
    batch.require(Constraint::RowUnchanged, sql!(text, account.id));
}

/// Rolls the batch back if the password has changed since the account was read.
pub fn require_same_password(batch: &mut Batch, account: &Account) {
    let text = format!(
        "EXISTS (SELECT 1 FROM {} WHERE id = ?1 AND password_hash = ?2)",
        account.kind.table()
    );
    batch.require(Constraint::RowUnchanged, sql!(text, account.id, account.password_hash.as_str()));
}

fn in_either_table(condition: impl Fn(&str) -> String) -> String {
    [AccountKind::User, AccountKind::Admin]
        .map(|kind| format!("{} {}", select(kind), condition(kind.as_str())))
        .join(" UNION ALL ")
}

pub fn list(batch: &mut Batch, kind: AccountKind, page: &PageQuery) -> Slot<Account> {
    batch.query(page.select(&select(kind), "identity_key"))
}

#[derive(Serialize)]
pub struct NewAccount {
    pub id: String,
    pub identity: String,
    pub identity_key: String,
    pub password_hash: PasswordHash,
    pub status: Status,
    pub roles: Vec<String>,
    pub created_at: i64,
    pub email: Option<String>,
    pub email_key: Option<String>,
    pub received_digest: Option<String>,
    pub import_digest: Option<String>,
}

/// The rows travel as one JSON value, because D1 binds at most 100 values to a statement.
pub fn insert(batch: &mut Batch, kind: AccountKind, accounts: &[NewAccount], now: i64) {
    let rows = json(&accounts);
    let text = format!(
        "INSERT INTO {} (id, identity, identity_key, password_hash, status, import_digest,
                         received_digest, email, email_key, created_at, updated_at)
         SELECT value ->> 'id', value ->> 'identity', value ->> 'identity_key',
                value ->> 'password_hash', value ->> 'status', value ->> 'import_digest',
                value ->> 'received_digest', value ->> 'email', value ->> 'email_key',
                value ->> 'created_at', ?2
         FROM json_each(?1)",
        kind.table()
    );
    batch.run(sql!(text, rows, now));
    batch.run(catalog::grant_roles_of_rows(kind.into(), &rows));
}

/// Does nothing if the password was changed meanwhile.
pub fn rehash(account: &Account, hash: &PasswordHash) -> Statement {
    let table = account.kind.table();
    let text =
        format!("UPDATE {table} SET password_hash = ?3 WHERE id = ?1 AND password_hash = ?2");
    sql!(text, account.id, account.password_hash.as_str(), hash.as_str())
}

pub fn delete(kind: AccountKind, ids: &[&str]) -> Statement {
    let text =
        format!("DELETE FROM {} WHERE id IN (SELECT value FROM json_each(?1))", kind.table());
    sql!(text, json(&ids))
}

/// Goes before the change, for a caller who was allowed because the admin was no superuser.
pub fn require_no_superuser(batch: &mut Batch, admin_id: &str) {
    let text = "NOT EXISTS (SELECT 1 FROM admin_roles WHERE owner_id = ?1 AND role = ?2)";
    batch.require(Constraint::RowUnchanged, sql!(text, admin_id, SUPERUSER));
}

/// Goes after the change, in its batch, so that two requests cannot each remove the other's witness.
pub fn require_a_superuser(batch: &mut Batch) {
    let condition = sql!(
        "EXISTS (SELECT 1 FROM admin_roles JOIN admins ON id = owner_id
                 WHERE role = ?1 AND status = 'active')",
        SUPERUSER
    );
    batch.require(Constraint::SuperuserRemains, condition);
}
