//! OAuth clients.

use super::common::{NAME, ROLES, TIMES, names};
use crate::api::schema::Schema::{Choice, Length, Number, OrNull, Text, Uuid};
use crate::api::schema::{Field, Member, Shape, always, flag, maybe, number, parsed};
use crate::http::fields::{Fields, InputError};
use crate::identity::account::AccountKind;
use crate::identity::client::Powers;
use crate::identity::client_secret::{SecretHash, check_chosen};
use crate::identity::{holds, new_name, password};
use crate::text::secret::Secret;

pub const ID: Field<String> = parsed!("id", NAME, new_name);
pub const SECRET: Field<Secret> =
    parsed!("secret", Length(1, password::MAX_BYTES), check_chosen).about("Generated if left out.");
pub const SECRET_HASH: Field<SecretHash> = parsed!("secret_hash", Text, SecretHash::import)
    .about("As a `password_hash`, or the `$sha256$` form of an export.");
pub const OVERLAP: Field<i64> = number("overlap", 0, 365 * 86_400)
    .about("Seconds for which the old secret still works; a day by default.");

const SIGNS_IN: Field<Option<AccountKind>> =
    Field::new("signs_in", OrNull(&Choice(&["user", "admin"])), |fields, member| {
        if fields.is_null(member.name) {
            return Ok(Some(None));
        }
        Ok(fields.parsed(member.name, AccountKind::parse)?.map(Some))
    })
    .about("Whose sign-ins it takes; null for none.");
const CLIENT_CREDENTIALS: Field<bool> = flag("client_credentials");
const INTROSPECT: Field<bool> = flag("introspect");
const MANAGE_USERS: Field<bool> = flag("manage_users");
const MANAGE_ADMINS: Field<bool> = flag("manage_admins").about("All but superusers.");
const REVOKED: Field<bool> = flag("revoked");
const SCOPES: Field<Vec<String>> = names("scopes");
const DEFAULT_SCOPES: Field<Vec<String>> = names("default_scopes");

pub const POWERS: [Member; 9] = [
    SIGNS_IN.optional(),
    CLIENT_CREDENTIALS.optional(),
    INTROSPECT.optional(),
    MANAGE_USERS.optional(),
    MANAGE_ADMINS.optional(),
    REVOKED.optional(),
    ROLES.optional(),
    SCOPES.optional(),
    DEFAULT_SCOPES.optional(),
];

/// `base` with the given fields changed.
pub fn read_powers(fields: &Fields, base: Powers) -> Result<Powers, InputError> {
    let scopes = SCOPES.read(fields)?.unwrap_or(base.scopes);
    let default_scopes = match DEFAULT_SCOPES.read(fields)? {
        Some(names) if names.iter().all(|name| holds(&scopes, name)) => names,
        Some(_) => return Err(DEFAULT_SCOPES.error("must be among the client's scopes")),
        None => base.default_scopes.into_iter().filter(|name| holds(&scopes, name)).collect(),
    };
    Ok(Powers {
        signs_in: SIGNS_IN.read(fields)?.unwrap_or(base.signs_in),
        client_credentials: CLIENT_CREDENTIALS.read(fields)?.unwrap_or(base.client_credentials),
        introspect: INTROSPECT.read(fields)?.unwrap_or(base.introspect),
        manage_users: MANAGE_USERS.read(fields)?.unwrap_or(base.manage_users),
        manage_admins: MANAGE_ADMINS.read(fields)?.unwrap_or(base.manage_admins),
        revoked: REVOKED.read(fields)?.unwrap_or(base.revoked),
        roles: ROLES.read(fields)?.unwrap_or(base.roles),
        scopes,
        default_scopes,
    })
}

/// Unless told otherwise, a new client gets all of its scopes by default.
pub fn read_new_powers(
    fields: &Fields,
    signs_in: Option<AccountKind>,
) -> Result<Powers, InputError> {
    let base = Powers::default();
    let default_scopes = SCOPES.read(fields)?.unwrap_or(base.default_scopes);
    read_powers(fields, Powers { signs_in, default_scopes, ..base })
}

pub const NEW_CLIENT: Shape =
    Shape::new("NewClient", &[&[ID.required(), SECRET.optional()], &POWERS]).about(
        "By default the client has no permission, no role and the scope `api`; \
     `default_scopes` defaults to `scopes`.",
    );
pub const CLIENT_CHANGE: Shape = Shape::new("ClientChange", &[&POWERS]);
pub const SECRET_ROTATION: Shape =
    Shape::new("SecretRotation", &[&[SECRET.optional(), OVERLAP.optional()]]);
pub const CLIENT: Shape = Shape::new(
    "Client",
    &[
        &[
            ID.required(),
            always("uid", Uuid),
            always("previous_secret_expires_at", OrNull(&Number)),
            maybe("secret", Text).about("Only in the answer that generated it."),
        ],
        &Member::all_required(POWERS),
        TIMES,
    ],
);
