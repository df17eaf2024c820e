//! Lists with cursor paging. A cursor is the last item's sort key, so a page costs the same
//! wherever it lies, and rows that come or go meanwhile do not shift it.

use edge_core::http::message::Response;
use edge_core::platform::sql::PageQuery;
use edge_core::text::encoding::base64url;
use serde::Serialize;

use super::wire::common::{CURSOR, LIMIT, SEARCH};
use crate::fields::{Fields, InputError};

const DEFAULT_LIMIT: i64 = 50;

pub fn read(query: &Fields) -> Result<PageQuery, InputError> {
    Ok(PageQuery {
        prefix: SEARCH.read(query)?.unwrap_or_default(),
        after: CURSOR.read(query)?.unwrap_or_default(),
        limit: LIMIT.read(query)?.unwrap_or(DEFAULT_LIMIT),
    })
}

/// `rows` has one more than the limit if another page follows.
pub fn answer<T: Serialize>(
    page: &PageQuery,
    mut rows: Vec<T>,
    key: impl Fn(&T) -> String,
) -> Response {
    #[derive(Serialize)]
    struct List<T> {
        items: Vec<T>,
        next_cursor: Option<String>,
    }
    let limit = usize::try_from(page.limit).unwrap_or(0);
    let has_more = rows.len() > limit;
    rows.truncate(limit);
    let next_cursor = rows.last().filter(|_| has_more).map(|last| base64url(key(last).as_bytes()));
    Response::json(200, &List { items: rows, next_cursor })
}
