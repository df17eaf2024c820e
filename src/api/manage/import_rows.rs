//! One row of an import, read and checked.

use uuid::Uuid;

use super::clients::{POWER_FIELDS, read_new_powers};
use crate::api::input;
use crate::http::fields::{Fields, InputError};
use crate::identity::account::{AccountKind, NewAccount, Status};
use crate::identity::catalog::Catalog;
use crate::identity::client::NewClient;
use crate::identity::password::PasswordHash;
use crate::identity::{ADMIN, identity_key, new_identity, new_name};
use crate::text::encoding::{digest, json};

/// Why a row is not imported.
pub enum Rejection {
    /// Deleted in the source, so it must not come back to life here.
    Skipped,
    Failed(String),
}

impl From<InputError> for Rejection {
    fn from(error: InputError) -> Self {
        Self::Failed(error.to_string())
    }
}

pub struct Row<T> {
    pub id: String,
    /// What must be unique besides the id.
    pub key: String,
    /// Of the row as given. It is stored, so what goes into it must not change.
    pub digest: String,
    pub new: T,
}

/// `spare_id` serves a row that brings none.
pub fn account(
    fields: &Fields,
    kind: AccountKind,
    catalog: &Catalog,
    spare_id: Uuid,
    now: i64,
) -> Result<Row<NewAccount>, Rejection> {
    fields.allow_only(&["id", "identity", "password_hash", "status", "roles", "created_at"])?;
    if fields.text("status")?.as_deref() == Some("deleted") {
        return Err(Rejection::Skipped);
    }
    let given_id = fields.parsed("id", dashed_uuid)?;
    let identity = fields.required("identity", new_identity)?;
    let password_hash = fields.required("password_hash", PasswordHash::import)?;
    let status = fields.parsed("status", Status::parse)?.unwrap_or(Status::Active);
    let roles = input::names(fields, "roles")?.unwrap_or_else(|| kind.default_roles());
    catalog.check_roles(kind.into(), &roles).map_err(Rejection::Failed)?;

    let digest = digest(&json(&(&given_id, &identity, &password_hash, status, &roles)));
    let (id, key) = (given_id.unwrap_or_else(|| spare_id.to_string()), identity_key(&identity));
    let new = NewAccount {
        id: id.clone(),
        identity,
        identity_key: key.clone(),
        password_hash,
        status,
        roles,
        created_at: fields.time("created_at")?.unwrap_or(now),
        import_digest: Some(digest.clone()),
    };
    Ok(Row { id, key, digest, new })
}

pub fn client(fields: &Fields, catalog: &Catalog, uid: Uuid) -> Result<Row<NewClient>, Rejection> {
    fields.allow_only(&[&POWER_FIELDS[..], &["id", "secret_hash"]].concat())?;
    let id = fields.required("id", new_name)?;
    let hash = fields.required("secret_hash", PasswordHash::import)?;
    // Dotkernel picks the table by the client's name.
    let powers = read_new_powers(
        fields,
        Some(if id == ADMIN { AccountKind::Admin } else { AccountKind::User }),
    )?;
    powers.check_names(catalog).map_err(Rejection::Failed)?;

    let switches =
        [powers.client_credentials, powers.introspect, powers.manage_users, powers.revoked];
    let names = [&powers.roles, &powers.scopes, &powers.default_scopes];
    let digest = digest(&json(&(&id, &hash, powers.signs_in, switches, names)));
    let import_digest = Some(digest.clone());
    let new = NewClient {
        id: id.clone(),
        uid: uid.to_string(),
        secret_hash: hash.into(),
        powers,
        import_digest,
    };
    Ok(Row { key: id.clone(), id, digest, new })
}

fn dashed_uuid(text: &str) -> Result<String, &'static str> {
    let id = text.parse::<uuid::fmt::Hyphenated>().map_err(|_| "must be a UUID with dashes")?;
    Ok(id.to_string())
}
