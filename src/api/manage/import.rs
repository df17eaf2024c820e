//! Bulk import. It only ever inserts: a row that was imported before is left alone, and one that
//! collides with anything else is reported.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use uuid::Uuid;

use super::import_rows::{self, Rejection, Row};
use crate::api::actor::Actor;
use crate::api::error::ApiError;
use crate::http::fields::Fields;
use crate::http::message::{Body, Response};
use crate::identity::account::{self, AccountKind};
use crate::identity::catalog::Catalog;
use crate::identity::client;
use crate::platform::sql::{fetch, sql};
use crate::platform::{Fault, Platform};
use crate::text::encoding::json;

const MAX_ROWS: usize = 1000;

/// A list in the request, and the table and unique column that it goes into.
struct Table {
    list: &'static str,
    name: &'static str,
    key: &'static str,
}

#[derive(Default, Serialize)]
struct Report {
    dry_run: bool,
    created: usize,
    unchanged: usize,
    skipped: usize,
    failed: usize,
    problems: Vec<Problem>,
}

#[derive(Serialize)]
struct Problem {
    table: &'static str,
    index: usize,
    cause: String,
}

pub async fn serve(actor: &Actor<'_, impl Platform>, body: Body) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let fields = actor.body(body, &["dry_run", "users", "admins", "clients"])?;
    let list = |name| {
        fields.get::<Vec<Box<RawValue>>>(name, "must be a list").map(Option::unwrap_or_default)
    };
    let (users, admins, clients) = (list("users")?, list("admins")?, list("clients")?);
    if users.len() + admins.len() + clients.len() > MAX_ROWS {
        return Err(ApiError::Invalid(format!(
            "An import takes at most {MAX_ROWS} rows a request."
        )));
    }
    let mut report =
        Report { dry_run: fields.flag("dry_run")?.unwrap_or(false), ..Report::default() };
    let (catalog, now) = (Catalog::load(platform).await?, platform.now());

    let mut change = actor.change();
    for (kind, rows) in [(AccountKind::User, users), (AccountKind::Admin, admins)] {
        let table = Table { list: kind.table(), name: kind.table(), key: "identity_key" };
        let read = |row: &Fields, id| import_rows::account(row, kind, &catalog, id, now);
        account::insert(
            &mut change.batch,
            kind,
            &report.sift(platform, &table, &rows, read).await?,
            now,
        );
    }
    let table = Table { list: "clients", name: "oauth_clients", key: "id" };
    let read = |row: &Fields, uid| import_rows::client(row, &catalog, uid);
    client::insert(&mut change.batch, &report.sift(platform, &table, &clients, read).await?, now);

    if !report.dry_run && report.created > 0 {
        let Report { created, unchanged, skipped, failed, .. } = report;
        let detail = json!({ "created": created, "unchanged": unchanged, "skipped": skipped, "failed": failed });
        change.commit("import", None, detail).await?;
    }
    Ok(Response::json(200, &report))
}

impl Report {
    /// Counts every row and gives those to insert.
    async fn sift<T>(
        &mut self,
        platform: &impl Platform,
        table: &Table,
        raw_rows: &[Box<RawValue>],
        read: impl Fn(&Fields, Uuid) -> Result<Row<T>, Rejection>,
    ) -> Result<Vec<T>, Fault> {
        let mut rows = Vec::new();
        for raw in raw_rows {
            let spare_id = platform.new_id()?;
            rows.push(
                Fields::from_json(raw.get())
                    .map_err(Rejection::from)
                    .and_then(|row| read(&row, spare_id)),
            );
        }
        let (ids, keys) = rows.iter().flatten().map(|row| (&*row.id, &*row.key)).unzip();
        let mut taken = Taken::load(platform, table, ids, keys).await?;
        let mut fresh = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            match row.and_then(|row| taken.claim(row)) {
                Ok(Some(new)) => fresh.push(new),
                Ok(None) => self.unchanged += 1,
                Err(Rejection::Skipped) => self.skipped += 1,
                Err(Rejection::Failed(cause)) => {
                    self.problems.push(Problem { table: table.list, index, cause })
                }
            }
        }
        self.created += fresh.len();
        self.failed = self.problems.len();
        Ok(fresh)
    }
}

/// The ids and keys in use, each with its row's import digest, or an empty one.
#[derive(Default)]
struct Taken {
    ids: BTreeMap<String, String>,
    keys: BTreeMap<String, String>,
}

impl Taken {
    async fn load(
        platform: &impl Platform,
        table: &Table,
        ids: Vec<&str>,
        keys: Vec<&str>,
    ) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        struct Stored {
            id: String,
            key: String,
            digest: String,
        }
        let mut taken = Self::default();
        if ids.is_empty() {
            return Ok(taken);
        }
        let Table { name, key, .. } = table;
        let text = format!(
            "SELECT id, {key} AS key, coalesce(import_digest, '') AS digest FROM {name}
             WHERE id IN (SELECT value FROM json_each(?1)) OR {key} IN (SELECT value FROM json_each(?2))"
        );
        for row in
            fetch::<Stored>(platform, |batch| batch.query(sql!(text, json(&ids), json(&keys))))
                .await?
        {
            taken.ids.insert(row.id, row.digest.clone());
            taken.keys.insert(row.key, row.digest);
        }
        Ok(taken)
    }

    /// `None` if this very row is there already.
    fn claim<T>(&mut self, row: Row<T>) -> Result<Option<T>, Rejection> {
        let (by_id, by_key) = (self.ids.get(&row.id), self.keys.get(&row.key));
        let taken = match (by_id, by_key) {
            _ if by_id.or(by_key) == Some(&row.digest) => return Ok(None),
            (Some(_), _) => "id",
            (_, Some(_)) => "identity, in any letter case,",
            (None, None) => {
                self.ids.insert(row.id, row.digest.clone());
                self.keys.insert(row.key, row.digest);
                return Ok(Some(row.new));
            }
        };
        Err(Rejection::Failed(format!(
            "A different row with this {taken} already exists. Nothing was overwritten."
        )))
    }
}
