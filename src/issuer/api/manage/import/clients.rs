//! The clients of an import.

use std::collections::BTreeMap;

use edge_core::identity::{ADMIN, AccountKind};
use edge_core::platform::Fault;
use edge_core::platform::sql::fetch;
use edge_core::text::encoding::{digest, json};
use serde_json::value::RawValue;

use super::report::{Failure, Outcome, Report};
use crate::account_changes::change::Change;
use crate::api::manage::clients::revise;
use crate::api::wire::clients::{
    ID, SECRET_HASH, read_metadata, read_new_permissions, read_permissions,
};
use crate::api::wire::import::CLIENT_ROW;
use crate::fields::Fields;
use crate::identity::catalog::Catalog;
use crate::identity::client::{self, Client, NewClient, Permissions};
use crate::identity::client_metadata::ClientMetadata;
use crate::identity::client_secret::SecretHash;
use crate::platform::Platform;

/// Each takes some ten statements, and D1 allows an invocation a thousand.
const MAX_UPDATES: usize = 50;

struct Row {
    fields: Fields,
    id: String,
    hash: SecretHash,
    permissions: Permissions,
    metadata: ClientMetadata,
    /// Of the row as given. It is stored, so what goes into it must not change.
    digest: String,
}

fn read(raw: &RawValue, catalog: &Catalog) -> Result<Row, Failure> {
    let fields = Fields::from_json(raw.get())?;
    CLIENT_ROW.check(&fields)?;
    let id = ID.require(&fields)?;
    // Dotkernel picks the table by the client's name.
    let signs_in = if id == ADMIN { AccountKind::Admin } else { AccountKind::User };
    let permissions = read_new_permissions(&fields, Some(signs_in))?;
    let hash = if permissions.public {
        SECRET_HASH.read(&fields)?.unwrap_or_else(SecretHash::none)
    } else {
        SECRET_HASH.require(&fields)?
    };
    let metadata = read_metadata(&fields, ClientMetadata::new(&id))?;
    permissions.check_names(catalog).map_err(Failure)?;

    let switches = [
        permissions.client_credentials,
        permissions.introspect,
        permissions.manage_users,
        permissions.revoked,
    ];
    let names = [&permissions.roles, &permissions.scopes, &permissions.default_scopes];
    let mut text = json(&(&id, &hash, permissions.signs_in, switches, names));
    if permissions.manage_admins {
        text += "manage_admins";
    }
    if permissions.public || !permissions.password_grant || metadata != ClientMetadata::new(&id) {
        text += &json(&(permissions.public, permissions.password_grant, &metadata));
    }
    if permissions.third_party {
        text += "third_party";
    }
    Ok(Row { fields, id, hash, permissions, metadata, digest: digest(&text) })
}

/// Counts every row, and adds to `change` what they ask for.
pub async fn plan(
    platform: &impl Platform,
    raw_rows: &[Box<RawValue>],
    catalog: &Catalog,
    report: &mut Report,
    change: &mut Change<'_, impl Platform>,
) -> Result<(), Fault> {
    if raw_rows.is_empty() {
        return Ok(());
    }
    let rows: Vec<_> = raw_rows.iter().map(|raw| read(raw, catalog)).collect();
    let ids: Vec<_> = rows.iter().flatten().map(|row| &*row.id).collect();
    let stored = fetch(platform, |batch| client::by_ids(batch, &ids)).await?;
    let (mut seen, mut created, mut updated) = (BTreeMap::new(), Vec::new(), 0);
    for (index, row) in rows.into_iter().enumerate() {
        let uid = platform.new_id()?.to_string();
        let outcome = row.and_then(|row| {
            let client = stored.iter().find(|client| client.id == row.id);
            let earlier = seen.get(&row.id);
            // An update compares with the client as it is, which may have changed since its import.
            let imported = client
                .filter(|_| !report.updates())
                .and_then(|client| client.import_digest.as_ref());
            if earlier.or(imported) == Some(&row.digest) {
                return Ok(Outcome::Unchanged);
            }
            if earlier.is_some() || (client.is_some() && !report.updates()) {
                return Err(Failure::taken("id"));
            }
            seen.insert(row.id.clone(), row.digest.clone());
            let Some(client) = client else {
                let Row { id, hash, permissions, metadata, digest, .. } = row;
                created.push(NewClient {
                    id,
                    uid,
                    secret_hash: hash,
                    permissions,
                    metadata,
                    import_digest: Some(digest),
                });
                return Ok(Outcome::Created);
            };
            update(change, client, &row, &mut updated, platform.now())
        });
        report.count("clients", index, outcome);
    }
    client::insert(&mut change.batch, &created, platform.now());
    Ok(())
}

/// A field that the row leaves out stays as it is.
fn update(
    change: &mut Change<'_, impl Platform>,
    client: &Client,
    row: &Row,
    updated: &mut usize,
    now: i64,
) -> Result<Outcome, Failure> {
    let permissions = read_permissions(&row.fields, client.permissions.clone())?;
    let metadata = read_metadata(&row.fields, client.metadata.clone())?;
    let has_secret = client.has_secret(&row.hash);
    if has_secret && permissions.same_as(&client.permissions) && metadata == client.metadata {
        return Ok(Outcome::Unchanged);
    }
    if *updated == MAX_UPDATES {
        return Err(Failure(format!(
            "A request changes at most {MAX_UPDATES} clients. Send this row again."
        )));
    }
    *updated += 1;
    revise(change, client, &permissions, &metadata, now);
    if !has_secret {
        change.batch.run(client::rotate_secret(client, &row.hash, 0, now));
    }
    change.batch.run(client::set_import_digest(client, &row.digest));
    Ok(Outcome::Updated)
}
