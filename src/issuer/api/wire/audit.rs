//! The audit trail.

use super::common::{PAGING, moment, time};
use crate::api::schema::Schema::{Any, List, Number, Object, OrNull, Text};
use crate::api::schema::{Field, Member, Shape, always, maybe, number};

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
        maybe("actor_identity", Text).about("If that is an account that exists."),
        maybe("target_identity", Text),
        always("address", OrNull(&Text)),
        always("detail", Object(&DETAIL)),
        always("count", Number).about("How many events this row stands for."),
    ]],
);

pub const STEP: Field<i64> = number("step", 60, 31 * 86_400).about("Seconds; a day by default.");
pub const COUNTS_QUERY: Shape = Shape::new(
    "",
    &[&[SINCE.about("At most 100 steps ago, which is the default.").optional(), STEP.optional()]],
);
const COUNT: Shape = Shape::new(
    "SignInCount",
    &[&[
        moment("at").about("A multiple of `step`."),
        always("sign_ins", Number),
        always("failures", Number),
    ]],
);
pub const COUNTS: Shape = Shape::new("SignInCounts", &[&[always("items", List(&Object(&COUNT)))]])
    .about("Steps with neither are left out.");

pub const SETTINGS: Shape = Shape::new(
    "Settings",
    &[&[
        always("routes", List(&Any)),
        always("resources", List(&Any)),
        always("doubts", List(&Any)),
        always("features", Any),
    ]],
);
