//! Names, times, pages and errors.

use edge_core::identity::{MAX_NAMES, MAX_SCOPE_BYTES, new_name, new_scope};
use edge_core::text::encoding::from_base64url;

use crate::api::schema::Schema::{self, Choice, List, Number, Object, Pattern, Range, Text};
use crate::api::schema::{Field, Member, Shape, always, flag, number, parsed, text};
use crate::fields::{Fields, InputError};

pub const NAME: Schema = Pattern("^[A-Za-z0-9][A-Za-z0-9._:@-]{0,63}$");
pub const SCOPE_NAME: Schema =
    Pattern("^[A-Za-z0-9][A-Za-z0-9._:@-]{0,63}(://[A-Za-z0-9._:@/~%?=&#+-]{1,196})?$");
pub const KIND: Schema = Choice(&["user", "admin", "client"]);
pub const WORDS: Schema = List(&Text);

pub const fn moment(name: &'static str) -> Member {
    always(name, Number).about("Unix seconds.")
}

pub const TIMES: &[Member] = &[moment("created_at"), moment("updated_at")];

pub const fn time(name: &'static str) -> Field<i64> {
    Field::new(name, Range(0, Fields::LATEST_TIME), |fields, member| fields.time(member.name))
        .about("Unix seconds.")
}

/// Sorted and without repeats.
pub const fn names(name: &'static str) -> Field<Vec<String>> {
    Field::new(name, List(&NAME), |fields, member| read_names(fields, member.name, new_name))
        .about("At most 20 different names.")
}

/// As [`names`], but they may be URLs.
pub const fn scopes(name: &'static str) -> Field<Vec<String>> {
    Field::new(name, List(&SCOPE_NAME), |fields, member| {
        match read_names(fields, member.name, new_scope)? {
            Some(scopes)
                if scopes.iter().map(|scope| scope.len() + 1).sum::<usize>() > MAX_SCOPE_BYTES =>
            {
                Err(InputError::field(member.name, "must have at most 1,300 characters in all"))
            }
            scopes => Ok(scopes),
        }
    })
    .about("At most 20 different names or URLs, of 1,300 characters in all.")
}

pub fn read_names(
    fields: &Fields,
    name: &str,
    check: fn(&str) -> Result<String, &'static str>,
) -> Result<Option<Vec<String>>, InputError> {
    let Some(mut names) = fields.get::<Vec<String>>(name, "must be a list of strings")? else {
        return Ok(None);
    };
    names.sort_unstable();
    names.dedup();
    if names.len() > MAX_NAMES {
        return Err(InputError::field(name, "must have at most 20 entries"));
    }
    for entry in &names {
        check(entry).map_err(|problem| InputError::field(name, problem))?;
    }
    Ok(Some(names))
}

pub const ROLES: Field<Vec<String>> = names("roles");
pub const DRY_RUN: Field<bool> = flag("dry_run").about("Only say what would change.");

pub const BAD_CURSOR: &str = "must be the next_cursor of an earlier page";
pub const LIMIT: Field<i64> = number("limit", 1, 200).about("Rows a page; 50 by default.");
pub const CURSOR: Field<String> = parsed!("cursor", Text, |text| {
    from_base64url(text).and_then(|key| String::from_utf8(key).ok()).ok_or(BAD_CURSOR)
})
.about("`next_cursor` of the page before.");
pub const SEARCH: Field<String> = text("search").about("A prefix of the identity, id or name.");

pub const PAGING: &[Member] = &[LIMIT.optional(), CURSOR.optional()];
pub const PAGE_QUERY: Shape = Shape::new("", &[PAGING]);
pub const SEARCH_QUERY: Shape = Shape::new("", &[&[SEARCH.optional()], PAGING]);

const MESSAGES: Shape = Shape::new("Messages", &[&[always("messages", WORDS)]]);
pub const ERROR: Shape = Shape::new("Error", &[&[always("error", Object(&MESSAGES))]]);
