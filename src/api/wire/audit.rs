//! The audit trail.

use super::common::{PAGING, moment, time};
use crate::api::schema::Schema::{Number, Object, OrNull, Text};
use crate::api::schema::{Field, Member, Shape, always, maybe};

/// Each is also a column.
pub const FILTERS: &[Member] = &[
    maybe("action", Text).about("Such as `sign_in_failed` or `user_created`."),
    maybe("actor", Text).about("`user:ID`, `admin:ID`, `client:ID` or `operator`."),
    maybe("target", Text).about("`user:ID`, `admin:ID`, `client:ID`, `role:NAME` or `scope:NAME`."),
    maybe("address", Text).about("The caller's IP address."),
];
pub const SINCE: Field<i64> = time("since");
pub const UNTIL: Field<i64> = time("until");

pub const AUDIT_QUERY: Shape =
    Shape::new("", &[FILTERS, &[SINCE.optional(), UNTIL.optional()], PAGING]);
const DETAIL: Shape = Shape::new("AuditDetail", &[]).open();
pub const AUDIT_EVENT: Shape = Shape::new(
    "AuditEvent",
    &[&[
        always("id", Number),
        moment("at"),
        always("action", Text),
        always("actor", OrNull(&Text)),
        always("target", OrNull(&Text)),
        always("address", OrNull(&Text)),
        always("detail", Object(&DETAIL)),
        always("count", Number).about("How many events this row stands for."),
    ]],
);
