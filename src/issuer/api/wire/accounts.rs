//! Users, admins and their login sessions.

use edge_core::identity::{new_address, new_identity};
use edge_core::text::secret::Secret;

use super::common::{DRY_RUN, KIND, PAGING, ROLES, SEARCH, TIMES, WORDS, moment};
use super::tokens::{OTP, given_password};
use crate::api::schema::Schema::{Choice, Flag, Length, List, OrNull, Text, Uuid};
use crate::api::schema::{Field, Member, Shape, always, flag, maybe, parsed, text};
use crate::identity::account::Status;
use crate::identity::password::{self, PasswordHash};

pub fn dashed_uuid(text: &str) -> Result<String, &'static str> {
    let id = text.parse::<uuid::fmt::Hyphenated>().map_err(|_| "must be a UUID with dashes")?;
    Ok(id.to_string())
}

pub const ID: Field<String> = parsed!("id", Uuid, dashed_uuid);
pub const IDENTITY: Field<String> = parsed!("identity", Text, new_identity).about(
    "Trimmed, then 1 to 191 characters without control characters. \
     Unique in its table whatever the letter case or Unicode composition.",
);
/// Empty for none.
pub const EMAIL: Field<String> = Field::new("email", OrNull(&Text), |fields, member| {
    if fields.is_null(member.name) {
        Ok(Some(String::new()))
    } else {
        fields.parsed(member.name, new_address)
    }
})
.about("Where its mail goes. Without one, to the identity if that is an address.");
pub const STATUS: Field<Status> =
    parsed!("status", Choice(&["active", "pending", "inactive"]), Status::parse);
pub const PASSWORD: Field<Secret> = new_password("password");
pub const PASSWORD_HASH: Field<PasswordHash> = parsed!("password_hash", Text, PasswordHash::import).about(
    "bcrypt ($2a$, $2b$, $2y$) of cost 4 to 13, or Argon2 with at most 64 MiB, 256 MiB of memory \
     times passes, and 16 lanes. The hash that was last received is no change.",
);
pub const CURRENT_PASSWORD: Field<Secret> = given_password("current_password");
pub const NEW_PASSWORD: Field<Secret> = new_password("new_password");
pub const EXACT_IDENTITY: Field<String> =
    text("identity").about("Only the account with this identity.");

const fn new_password(name: &'static str) -> Field<Secret> {
    parsed!(name, Length(password::MIN_NEW_CHARACTERS, password::MAX_BYTES), password::check_new)
        .about("At least 8 characters and at most 1,024 bytes.")
}

pub(super) const FRESH_PROOF: &[Member] = &[
    CURRENT_PASSWORD.required(),
    OTP.optional()
        .about("Needed if the account has a second factor that this login session did not use."),
];
const SETTABLE: &[Member] = &[
    PASSWORD.optional(),
    PASSWORD_HASH.optional(),
    ROLES.optional(),
    STATUS.optional(),
    EMAIL.optional(),
];
const ONE_PASSWORD: &str = "Needs `password` or `password_hash`. \
    A new account is by default active, with the role `user` or `admin`.";

pub const NEW_ACCOUNT: Shape =
    Shape::new("NewAccount", &[&[ID.optional(), IDENTITY.required()], SETTABLE])
        .about(ONE_PASSWORD);
pub const WHOLE_ACCOUNT: Shape =
    Shape::new("WholeAccount", &[&[IDENTITY.required()], SETTABLE]).about(ONE_PASSWORD);
pub const ACCOUNT_CHANGE: Shape = Shape::new("AccountChange", &[&[IDENTITY.optional()], SETTABLE]);
pub const PASSWORD_CHANGE: Shape =
    Shape::new("PasswordChange", &[FRESH_PROOF, &[NEW_PASSWORD.required()]]);
pub const ACCOUNT_QUERY: Shape =
    Shape::new("", &[&[SEARCH.optional(), EXACT_IDENTITY.optional()], PAGING]);
pub const DRY_RUN_QUERY: Shape = Shape::new("", &[&[DRY_RUN.optional()]]);

const SHOWN: &[Member] = &[
    always("id", Uuid),
    always("identity", Text),
    ROLES.required(),
    STATUS.required(),
    maybe("email", Text),
    maybe("factors", List(&Choice(&["passkey", "totp"]))).about("Only if it has any."),
];
pub const ACCOUNT: Shape =
    Shape::new("Account", &[SHOWN, &[always("kind", Choice(&["user", "admin"]))], TIMES]);
pub const CALLER: Shape = Shape::new(
    "Caller",
    &[SHOWN, &[always("kind", KIND), always("client_id", Text), always("scopes", WORDS)], TIMES],
);
pub const DIFFERENCE: Shape = Shape::new(
    "Difference",
    &[&[
        flag("created").required(),
        always("changed", List(&Choice(&["email", "identity", "password", "roles", "status"]))),
    ]],
)
.about("What a dry run would do.");
pub const SESSION: Shape = Shape::new(
    "Session",
    &[&[
        always("id", Text),
        always("client_id", Text),
        always("scopes", WORDS),
        always("address", Text),
        maybe("device", Text),
        moment("created_at"),
        moment("refreshed_at"),
        moment("expires_at"),
        always("current", Flag).about("Whether it is the caller's own."),
    ]],
);
