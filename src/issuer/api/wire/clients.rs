//! OAuth clients.

use edge_core::http::redirect::{MAX_URI_BYTES, new_uri};
use edge_core::identity::{AccountKind, holds, new_display_name, new_name};
use edge_core::text::secret::Secret;

use super::common::{NAME, ROLES, TIMES, read_names, scopes};
use crate::api::schema::Schema::{Choice, Length, List, Number, OrNull, Text, Uuid};
use crate::api::schema::{Field, Member, Shape, always, flag, maybe, number, parsed};
use crate::fields::{Fields, InputError};
use crate::identity::client::Permissions;
use crate::identity::client_metadata::ClientMetadata;
use crate::identity::client_secret::{SecretHash, check_chosen};
use crate::identity::password;

pub const ID: Field<String> = parsed!("id", NAME, new_name);
pub const SECRET: Field<Secret> =
    parsed!("secret", Length(1, password::MAX_BYTES), check_chosen).about("Generated if left out.");
pub const SECRET_HASH: Field<SecretHash> = parsed!("secret_hash", Text, SecretHash::import)
    .about("As a `password_hash`, or the `$sha256$` form of an export. Required unless `public`.");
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
const PUBLIC: Field<bool> = flag("public").about("It has no secret, and must use PKCE.");
const PASSWORD_GRANT: Field<bool> =
    flag("password_grant").about("It may send passwords. True by default, unless `public`.");
const THIRD_PARTY: Field<bool> = flag("third_party")
    .about("It needs consent and a `resource`, and signs in users by the code flow only.");
const CLIENT_CREDENTIALS: Field<bool> = flag("client_credentials");
const INTROSPECT: Field<bool> = flag("introspect");
const MANAGE_USERS: Field<bool> = flag("manage_users");
const MANAGE_ADMINS: Field<bool> = flag("manage_admins").about("All but superusers.");
const REVOKED: Field<bool> = flag("revoked");
const SCOPES: Field<Vec<String>> = scopes("scopes");
const DEFAULT_SCOPES: Field<Vec<String>> = scopes("default_scopes");

const DISPLAY_NAME: Field<String> = parsed!("name", Length(1, 100), new_display_name)
    .about("What pages call it; its id by default.");
const REDIRECT_URIS: Field<Vec<String>> = uris("redirect_uris");
const POST_LOGOUT_REDIRECT_URIS: Field<Vec<String>> = uris("post_logout_redirect_uris");

const fn uris(name: &'static str) -> Field<Vec<String>> {
    Field::new(name, List(&Length(1, MAX_URI_BYTES)), |fields, member| {
        read_names(fields, member.name, new_uri)
    })
    .about("At most 20, matched exactly; a loopback one on any port. Plain http only on loopback.")
}

pub const CLIENT_METADATA: [Member; 3] =
    [DISPLAY_NAME.optional(), REDIRECT_URIS.optional(), POST_LOGOUT_REDIRECT_URIS.optional()];

/// `base` with the given fields changed.
pub fn read_metadata(fields: &Fields, base: ClientMetadata) -> Result<ClientMetadata, InputError> {
    Ok(ClientMetadata {
        name: DISPLAY_NAME.read(fields)?.unwrap_or(base.name),
        redirect_uris: REDIRECT_URIS.read(fields)?.unwrap_or(base.redirect_uris),
        post_logout_redirect_uris: POST_LOGOUT_REDIRECT_URIS
            .read(fields)?
            .unwrap_or(base.post_logout_redirect_uris),
    })
}

pub const PERMISSIONS: [Member; 12] = [
    THIRD_PARTY.optional(),
    SIGNS_IN.optional(),
    PUBLIC.optional(),
    PASSWORD_GRANT.optional(),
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
pub fn read_permissions(fields: &Fields, base: Permissions) -> Result<Permissions, InputError> {
    let scopes = SCOPES.read(fields)?.unwrap_or(base.scopes);
    let default_scopes = match DEFAULT_SCOPES.read(fields)? {
        Some(names) if names.iter().all(|name| holds(&scopes, name)) => names,
        Some(_) => return Err(DEFAULT_SCOPES.error("must be among the client's scopes")),
        None => base.default_scopes.into_iter().filter(|name| holds(&scopes, name)).collect(),
    };
    let public = PUBLIC.read(fields)?.unwrap_or(base.public);
    let third_party = THIRD_PARTY.read(fields)?.unwrap_or(base.third_party);
    let loses_passwords = (public && !base.public) || third_party;
    let permissions = Permissions {
        signs_in: SIGNS_IN.read(fields)?.unwrap_or(if third_party {
            Some(AccountKind::User)
        } else {
            base.signs_in
        }),
        third_party,
        public,
        password_grant: PASSWORD_GRANT
            .read(fields)?
            .unwrap_or(base.password_grant && !loses_passwords),
        client_credentials: CLIENT_CREDENTIALS.read(fields)?.unwrap_or(base.client_credentials),
        introspect: INTROSPECT.read(fields)?.unwrap_or(base.introspect),
        manage_users: MANAGE_USERS.read(fields)?.unwrap_or(base.manage_users),
        manage_admins: MANAGE_ADMINS.read(fields)?.unwrap_or(base.manage_admins),
        revoked: REVOKED.read(fields)?.unwrap_or(base.revoked),
        roles: ROLES.read(fields)?.unwrap_or(base.roles),
        scopes,
        default_scopes,
    };
    if public && permissions.acts_for_itself() {
        return Err(PUBLIC.error(
            "cannot go with client_credentials, introspect, manage_users or manage_admins",
        ));
    }
    if third_party
        && (permissions.acts_for_itself()
            || permissions.password_grant
            || permissions.signs_in != Some(AccountKind::User))
    {
        return Err(THIRD_PARTY.error("can only sign in users, by the code flow"));
    }
    Ok(permissions)
}

/// Unless told otherwise, a new client gets all of its scopes by default.
pub fn read_new_permissions(
    fields: &Fields,
    signs_in: Option<AccountKind>,
) -> Result<Permissions, InputError> {
    let base = Permissions::default();
    let default_scopes = SCOPES.read(fields)?.unwrap_or(base.default_scopes);
    read_permissions(fields, Permissions { signs_in, default_scopes, ..base })
}

pub const NEW_CLIENT: Shape =
    Shape::new("NewClient", &[&[ID.required(), SECRET.optional()], &PERMISSIONS, &CLIENT_METADATA])
        .about(
            "By default the client has no permission, no role and the scope `api`; \
     `default_scopes` defaults to `scopes`.",
        );
pub const CLIENT_CHANGE: Shape = Shape::new("ClientChange", &[&PERMISSIONS, &CLIENT_METADATA]);
pub const SECRET_ROTATION: Shape =
    Shape::new("SecretRotation", &[&[SECRET.optional(), OVERLAP.optional()]]);
pub const CLIENT: Shape = Shape::new(
    "Client",
    &[
        &[
            always("id", Text).about("A URL, if it is known by a metadata document."),
            always("uid", Uuid),
            maybe("registration", Choice(&["metadata", "dynamic"]))
                .about("Only if it registered itself."),
            always("previous_secret_expires_at", OrNull(&Number)),
            maybe("secret", Text).about("Only in the answer that generated it."),
        ],
        &Member::all_required(PERMISSIONS),
        &Member::all_required(CLIENT_METADATA),
        TIMES,
    ],
);
