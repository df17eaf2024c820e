//! The users or the admins of an import.

use std::collections::{BTreeMap, BTreeSet};

use edge_core::identity::{AccountKind, identity_key};
use edge_core::platform::Fault;
use edge_core::platform::sql::fetch;
use serde_json::value::RawValue;

use super::report::{Failure, Outcome, Report};
use crate::account_changes::change::Change;
use crate::api::wire::accounts::{EMAIL, ID, IDENTITY, PASSWORD_HASH, STATUS};
use crate::api::wire::common::ROLES;
use crate::api::wire::import::{ACCOUNT_ROW, CREATED_AT};
use crate::fields::Fields;
use crate::identity::account::{self, Account, NewAccount, Status};
use crate::identity::catalog::Catalog;
use crate::identity::revision::{AccountFields, Credential, Revision, import_digest};
use crate::platform::Platform;

const IDENTITY_TAKEN: &str = "identity, in any letter case,";

struct Row {
    id: Option<String>,
    key: String,
    /// `None` for an account that the source has deleted.
    content: Option<Content>,
}

struct Content {
    wanted: AccountFields,
    digest: String,
    created_at: Option<i64>,
}

fn read(
    raw: &RawValue,
    kind: AccountKind,
    catalog: &Catalog,
    updates: bool,
) -> Result<Row, Failure> {
    let fields = &Fields::from_json(raw.get())?;
    ACCOUNT_ROW.check(fields)?;
    if fields.text("status")?.as_deref() == Some("deleted") {
        let key = identity_key(&fields.text("identity").ok().flatten().unwrap_or_default());
        return Ok(Row { id: if updates { ID.read(fields)? } else { None }, key, content: None });
    }
    let (id, identity, hash) =
        (ID.read(fields)?, IDENTITY.require(fields)?, PASSWORD_HASH.require(fields)?);
    let (status, roles) = (STATUS.read(fields)?, ROLES.read(fields)?);
    let held = roles.clone().unwrap_or_else(|| kind.default_roles());
    catalog.check_roles(kind.into(), &held).map_err(Failure)?;
    let digest =
        import_digest(id.as_deref(), &identity, &hash, status.unwrap_or(Status::Active), &held);
    let email = EMAIL.read(fields)?;
    let digest = [digest, email.clone().unwrap_or_default()].concat();
    let key = identity_key(&identity);
    let wanted = AccountFields {
        identity: Some(identity),
        credential: Some(Credential::Received(hash)),
        status,
        roles,
        email,
    };
    Ok(Row {
        id,
        key,
        content: Some(Content { wanted, digest, created_at: CREATED_AT.read(fields)? }),
    })
}

/// Counts every row, and adds to `change` what they ask for.
pub async fn plan(
    platform: &impl Platform,
    kind: AccountKind,
    raw_rows: &[Box<RawValue>],
    catalog: &Catalog,
    report: &mut Report,
    change: &mut Change<'_, impl Platform>,
) -> Result<(), Fault> {
    if raw_rows.is_empty() {
        return Ok(());
    }
    let updates = report.updates();
    let rows: Vec<_> = raw_rows.iter().map(|raw| read(raw, kind, catalog, updates)).collect();
    let ids: Vec<_> = rows.iter().flatten().filter_map(|row| row.id.as_deref()).collect();
    let keys: Vec<_> = rows.iter().flatten().map(|row| &*row.key).collect();
    let stored = fetch(platform, |batch| account::matching(batch, kind, &ids, &keys)).await?;
    let mut plan = Plan::new(kind, updates, stored);

    // Deletions go first, because a name is often registered anew.
    let mut is_deleted = |row: &Row| updates && row.content.is_none() && plan.delete(row);
    let deleted: Vec<_> = rows.iter().map(|row| row.as_ref().is_ok_and(&mut is_deleted)).collect();
    let now = platform.now();
    for (index, (row, is_deleted)) in rows.into_iter().zip(deleted).enumerate() {
        let spare_id = platform.new_id()?.to_string();
        let outcome = row.and_then(|Row { id, key, content }| match content {
            Some(content) => plan.take(id, key, content, spare_id, now),
            None => Ok(if is_deleted { Outcome::Deleted } else { Outcome::Skipped }),
        });
        report.count(kind.table(), index, outcome);
    }
    change.delete(kind, &plan.deleted.iter().map(String::as_str).collect::<Vec<_>>());
    change.revise(kind, &plan.revised);
    account::insert(&mut change.batch, kind, &plan.created, now);
    Ok(())
}

struct Plan {
    kind: AccountKind,
    updates: bool,
    stored: BTreeMap<String, Account>,
    /// The id that has each identity key, or will have. A key that a row gives up stays taken, since
    /// one statement renames in any order.
    owners: BTreeMap<String, String>,
    /// The digest of the row that this request has for an id.
    seen: BTreeMap<String, String>,
    deleted: BTreeSet<String>,
    revised: Vec<Revision>,
    created: Vec<NewAccount>,
}

impl Plan {
    fn new(kind: AccountKind, updates: bool, stored: Vec<Account>) -> Self {
        Self {
            kind,
            updates,
            owners: stored
                .iter()
                .map(|account| (account.identity_key.clone(), account.id.clone()))
                .collect(),
            stored: stored.into_iter().map(|account| (account.id.clone(), account)).collect(),
            seen: BTreeMap::new(),
            deleted: BTreeSet::new(),
            revised: Vec::new(),
            created: Vec::new(),
        }
    }

    /// Whether there was an account to delete.
    fn delete(&mut self, row: &Row) -> bool {
        let id = row.id.as_ref().or_else(|| self.owners.get(&row.key));
        let Some(account) = id.and_then(|id| self.stored.remove(id)) else { return false };
        self.owners.remove(&account.identity_key);
        self.deleted.insert(account.id)
    }

    /// A row with an id is that account and no other. One without is known by its identity.
    fn take(
        &mut self,
        given_id: Option<String>,
        key: String,
        content: Content,
        spare_id: String,
        now: i64,
    ) -> Result<Outcome, Failure> {
        let Content { wanted, digest, created_at } = content;
        let owner = self.owners.get(&key).cloned();
        let collision = Failure::taken(if given_id.is_some() { "id" } else { IDENTITY_TAKEN });
        let id = given_id.or_else(|| owner.clone()).unwrap_or(spare_id);
        let account = self.stored.get(&id);
        let left_alone =
            account.filter(|_| !self.updates).map(|account| account.import_digest.as_ref());
        if let Some(known) = self.seen.get(&id).map(Some).or(left_alone) {
            return if known == Some(&digest) { Ok(Outcome::Unchanged) } else { Err(collision) };
        }
        if owner.is_some_and(|owner| owner != id) {
            return Err(Failure::taken(IDENTITY_TAKEN));
        }
        self.owners.insert(key, id.clone());
        self.seen.insert(id.clone(), digest.clone());
        let import_digest = Some(digest);
        let Some(account) = account else {
            let new = wanted.into_new(self.kind, id, created_at.unwrap_or(now));
            self.created.extend(new.map(|new| NewAccount { import_digest, ..new }));
            return Ok(Outcome::Created);
        };
        let revision = Revision::new(account, wanted);
        if !revision.is_change() {
            return Ok(Outcome::Unchanged);
        }
        self.revised.push(Revision { import_digest, ..revision });
        Ok(Outcome::Updated)
    }
}
