//! Bulk import.

use serde_json::value::RawValue;

use super::accounts::{EMAIL, ID, IDENTITY, PASSWORD_HASH};
use super::clients::{self, CLIENT_METADATA, PERMISSIONS, SECRET_HASH};
use super::common::{DRY_RUN, ROLES, time};
use crate::api::schema::Schema::{self, Any, Choice, Either, List, Number, Object, Text};
use crate::api::schema::{Field, Shape, always, flag, maybe};

pub type Rows = Field<Vec<Box<RawValue>>>;

const fn rows(name: &'static str, row: &'static Schema) -> Rows {
    Field::new(name, List(row), |fields, member| fields.get(member.name, "must be a list"))
        .about("A row of another form is reported as failed.")
}

pub const CREATED_AT: Field<i64> = time("created_at");
pub const ACCOUNT_ROW: Shape = Shape::new(
    "ImportedAccount",
    &[&[
        ID.optional(),
        IDENTITY.required(),
        PASSWORD_HASH.required(),
        maybe("status", Choice(&["active", "pending", "inactive", "deleted"])),
        ROLES.optional(),
        EMAIL.optional(),
        CREATED_AT.optional(),
    ]],
);
pub const CLIENT_ROW: Shape = Shape::new(
    "ImportedClient",
    &[&[clients::ID.required(), SECRET_HASH.optional()], &PERMISSIONS, &CLIENT_METADATA],
);

pub const USERS: Rows = rows("users", &Either(&Object(&ACCOUNT_ROW), &Any));
pub const ADMINS: Rows = rows("admins", &Either(&Object(&ACCOUNT_ROW), &Any));
pub const CLIENTS: Rows = rows("clients", &Either(&Object(&CLIENT_ROW), &Any));
pub const UPDATE: Field<bool> = flag("update").about("Also change and delete rows that exist.");

pub const IMPORT: Shape = Shape::new(
    "Import",
    &[&[
        DRY_RUN.optional(),
        UPDATE.optional(),
        USERS.optional(),
        ADMINS.optional(),
        CLIENTS.optional(),
    ]],
);
const PROBLEM: Shape = Shape::new(
    "ImportProblem",
    &[&[
        always("table", Choice(&["users", "admins", "clients"])),
        always("index", Number).about("Counted from 0."),
        always("cause", Text),
    ]],
);
pub const IMPORT_REPORT: Shape = Shape::new(
    "ImportReport",
    &[&[
        DRY_RUN.required(),
        always("created", Number),
        maybe("updated", Number).about("Only with `update`."),
        maybe("deleted", Number).about("Only with `update`."),
        always("unchanged", Number),
        always("skipped", Number),
        always("failed", Number),
        always("problems", List(&Object(&PROBLEM))),
    ]],
);
