//! Bulk import. A row that was imported before is left alone. One that collides with another is
//! reported, unless `update` asks for the stored row to follow it.

mod accounts;
mod clients;
mod report;

use edge_core::http::message::Response;
use edge_core::identity::AccountKind;
use serde_json::json;

use self::report::Report;
use crate::api::actor::Actor;
use crate::api::error::ApiError;
use crate::api::request::Request;
use crate::api::wire::common::DRY_RUN;
use crate::api::wire::import::{ADMINS, CLIENTS, Rows, UPDATE, USERS};
use crate::identity::catalog::Catalog;
use crate::platform::Platform;

const MAX_ROWS: usize = 1000;

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let (platform, fields) = (&actor.cx.platform, request.fields()?);
    let list = |rows: Rows| rows.read(&fields).map(Option::unwrap_or_default);
    let (users, admins, clients) = (list(USERS)?, list(ADMINS)?, list(CLIENTS)?);
    if users.len() + admins.len() + clients.len() > MAX_ROWS {
        return Err(ApiError::Invalid(format!(
            "An import takes at most {MAX_ROWS} rows a request."
        )));
    }
    let is_set = |flag: Option<bool>| flag.unwrap_or(false);
    let mut report = Report::new(is_set(DRY_RUN.read(&fields)?), is_set(UPDATE.read(&fields)?));
    let catalog = Catalog::load(platform).await?;

    let mut change = actor.change();
    for (kind, rows) in [(AccountKind::User, users), (AccountKind::Admin, admins)] {
        accounts::plan(platform, kind, &rows, &catalog, &mut report, &mut change).await?;
    }
    clients::plan(platform, &clients, &catalog, &mut report, &mut change).await?;
    if !report.dry_run && report.counts.has_changes() {
        change.commit("import", None, json!(report.counts)).await?;
    }
    Ok(Response::json(200, &report))
}
