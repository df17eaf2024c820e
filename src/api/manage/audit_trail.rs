//! Reading the audit trail.

use crate::api::error::ApiError;
use crate::api::paging::{self, BAD_CURSOR};
use crate::audit::{self, Filter};
use crate::context::Context;
use crate::http::fields::InputError;
use crate::http::message::Response;
use crate::platform::Platform;
use crate::platform::sql::fetch;

const COLUMNS: [&str; 4] = ["action", "actor", "target", "address"];
/// Beyond any time or id, and still exact as the double that D1 binds.
const FAR: i64 = 1 << 52;

pub async fn list(cx: &Context<impl Platform>) -> Result<Response, ApiError> {
    let (page, query) = paging::read(&cx.head, &[&COLUMNS[..], &["since", "until"]].concat())?;
    let mut before = (query.time("until")?.unwrap_or(FAR), FAR);
    if !page.after.is_empty() {
        let cursor =
            page.after.split_once(' ').and_then(|(at, id)| at.parse().ok().zip(id.parse().ok()));
        before = before.min(cursor.ok_or_else(|| InputError::field("cursor", BAD_CURSOR))?);
    }
    let mut equal = Vec::new();
    for column in COLUMNS {
        equal.extend(query.text(column)?.map(|value| (column, value)));
    }
    let filter =
        Filter { equal, since: query.time("since")?.unwrap_or(0), before, limit: page.limit };
    let rows = fetch(&cx.platform, |batch| audit::list(batch, &filter)).await?;
    Ok(paging::answer(&page, rows, |event| format!("{} {}", event.at, event.id)))
}
