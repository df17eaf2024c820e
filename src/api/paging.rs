//! Lists with cursor paging. A cursor is the last item's sort key, so a page costs the same
//! wherever it lies, and rows that come or go meanwhile do not shift it.

use serde::Serialize;

use crate::http::fields::{Fields, InputError};
use crate::http::message::{Head, Response};
use crate::platform::sql::Page;
use crate::text::encoding::{base64url, from_base64url};

const DEFAULT_LIMIT: i64 = 50;
pub const BAD_CURSOR: &str = "must be the next_cursor of an earlier page";

/// Reads `limit`, `cursor`, and `search` if it is among the further `names` allowed.
pub fn read(head: &Head, names: &[&str]) -> Result<(Page, Fields), InputError> {
    let query = Fields::from_form(head.query())?;
    query.allow_only(&[names, &["limit", "cursor"]].concat())?;
    let decode = |text: &str| {
        from_base64url(text).and_then(|key| String::from_utf8(key).ok()).ok_or(BAD_CURSOR)
    };
    let page = Page {
        prefix: query.text("search")?.unwrap_or_default(),
        after: query.parsed("cursor", decode)?.unwrap_or_default(),
        limit: query
            .integer("limit", 1..=200, "must be a whole number from 1 to 200")?
            .unwrap_or(DEFAULT_LIMIT),
    };
    Ok((page, query))
}

/// `rows` has one more than the limit if another page follows.
pub fn answer<T: Serialize>(page: &Page, mut rows: Vec<T>, key: impl Fn(&T) -> String) -> Response {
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
