//! Reading the audit trail.

use edge_core::http::message::Response;
use edge_core::platform::sql::fetch;
use serde_json::json;

use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::request::Request;
use crate::api::wire::audit::{FILTERS, SINCE, STEP, UNTIL};
use crate::api::wire::common::{BAD_CURSOR, CURSOR};
use crate::audit::{self, Filter};
use crate::context::Context;
use crate::platform::Platform;

/// Beyond any time or id, and still exact as the double that D1 binds.
const FAR: i64 = 1 << 52;

const MAX_STEPS: i64 = 100;

pub async fn list(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let query = request.query()?;
    let page = paging::read(&query)?;
    let mut before = (UNTIL.read(&query)?.unwrap_or(FAR), FAR);
    if !page.after.is_empty() {
        let cursor =
            page.after.split_once(' ').and_then(|(at, id)| at.parse().ok().zip(id.parse().ok()));
        before = before.min(cursor.ok_or_else(|| CURSOR.error(BAD_CURSOR))?);
    }
    let mut equal = Vec::new();
    for column in FILTERS.iter().map(|filter| filter.name) {
        equal.extend(query.text(column)?.map(|value| (column, value)));
    }
    let filter =
        Filter { equal, since: SINCE.read(&query)?.unwrap_or(0), before, limit: page.limit };
    let rows = fetch(&cx.platform, |batch| audit::list(batch, &filter)).await?;
    Ok(paging::answer(&page, rows, |event| format!("{} {}", event.at, event.id)))
}

pub async fn count(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let query = request.query()?;
    let step = STEP.read(&query)?.unwrap_or(86_400);
    let now = cx.platform.now();
    let earliest = (now / step - MAX_STEPS) * step;
    let since = SINCE.read(&query)?.unwrap_or(earliest);
    if since < earliest {
        return Err(SINCE.error("is more than 100 steps ago").into());
    }
    let mut items =
        fetch(&cx.platform, |batch| audit::count_sign_ins(batch, since, now, step)).await?;
    items.retain(|count| !count.is_empty());
    Ok(Response::json(200, &json!({ "items": items })))
}
