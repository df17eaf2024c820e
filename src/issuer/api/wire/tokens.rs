//! The token, revocation and introspection endpoints.

use edge_core::identity::is_too_long;
use edge_core::text::secret::Secret;

use super::common::{KIND, WORDS};
use crate::api::schema::Schema::{Any, Choice, Either, Flag, Number, Text};
use crate::api::schema::{Field, Member, Shape, always, maybe, parameter};
use crate::fields::InputError;
use crate::identity::password;

pub const GRANT_TYPE: Field<String> = parameter("grant_type");
pub const CLIENT_ID: Field<String> = parameter("client_id");
pub const CLIENT_SECRET: Field<String> = parameter("client_secret");
pub const REFRESH_TOKEN: Field<String> = parameter("refresh_token");
pub const CODE: Field<String> = parameter("code");
pub const CODE_VERIFIER: Field<String> = parameter("code_verifier");
pub const REDIRECT_URI: Field<String> = parameter("redirect_uri");
pub const RESOURCE: Field<String> =
    parameter("resource").about("Confines the token to one of `RESOURCES` (RFC 8707).");
pub const TOKEN: Field<String> = parameter("token");
pub const PASSWORD: Field<Secret> = given_password("password");
pub const OTP: Field<Secret> =
    given_password("otp").about("A code from an authenticator app, or a recovery code.");
pub const USERNAME: Field<String> =
    Field::new("username", Text, |fields, member| match fields.parameter(member.name)? {
        Some(name) if is_too_long(&name) => Err(InputError::field(member.name, "is too long")),
        name => Ok(name),
    });
pub const SCOPE: Field<String> =
    Field::new("scope", Either(&Text, &WORDS), |fields, member| fields.words(member.name))
        .about("Space-separated, or a list.");

/// A password to check, which may be older than the rule for new ones.
pub const fn given_password(name: &'static str) -> Field<Secret> {
    Field::new(name, Text, |fields, member| match fields.parameter(member.name)? {
        Some(text) if text.len() > password::MAX_BYTES => {
            Err(InputError::field(member.name, "is too long"))
        }
        text => Ok(text.map(Secret::new)),
    })
}

const fn grant_type(types: &'static [&'static str]) -> Member {
    Member { schema: Choice(types), ..GRANT_TYPE.required() }
}

const CLIENT: &[Member] = &[CLIENT_ID.optional(), CLIENT_SECRET.optional()];
const GRANT: &[Member] = &[
    USERNAME.optional(),
    PASSWORD.optional(),
    OTP.optional(),
    REFRESH_TOKEN.optional(),
    SCOPE.optional(),
    RESOURCE.optional(),
];
const NEEDS: &str = "`password` needs `username` and `password`; `refresh_token` needs \
    `refresh_token`. The client authenticates here or with HTTP Basic. Other fields are ignored.";

pub const TOKEN_REQUEST: Shape =
    Shape::new("TokenRequest", &[&[grant_type(&["password", "refresh_token"])], CLIENT, GRANT])
        .about(NEEDS)
        .open();
pub const OAUTH_TOKEN_REQUEST: Shape = Shape::new(
    "OAuthTokenRequest",
    &[
        &[grant_type(&["password", "refresh_token", "client_credentials", "authorization_code"])],
        CLIENT,
        GRANT,
        &[
            CODE.optional().about("For `authorization_code`, which needs `BROWSER_SIGN_IN`."),
            CODE_VERIFIER.optional(),
            REDIRECT_URI.optional(),
        ],
    ],
)
.about(NEEDS)
.open();
pub const TOKEN_QUERY: Shape = Shape::new(
    "TokenQuery",
    &[
        &[
            TOKEN.required(),
            maybe("token_type_hint", Any).about("Ignored: a token shows its own type."),
        ],
        CLIENT,
    ],
)
.open();

const ISSUED: &[Member] = &[
    always("token_type", Choice(&["Bearer"])),
    always("expires_in", Number),
    always("access_token", Text),
];
pub const TOKEN_PAIR: Shape = Shape::new("TokenPair", &[ISSUED, &[REFRESH_TOKEN.required()]]);
pub const OAUTH_TOKENS: Shape = Shape::new(
    "OAuthTokens",
    &[
        ISSUED,
        &[
            REFRESH_TOKEN.optional(),
            always("scope", Text),
            maybe("id_token", Text).about("In the code flow, with the scope `openid`."),
        ],
    ],
)
.about("`client_credentials` gives no refresh token.");
pub const REVOKED: Shape =
    Shape::new("Revoked", &[]).about("The token is revoked, or was not valid.");
pub const INTROSPECTION: Shape = Shape::new(
    "Introspection",
    &[&[
        always("active", Flag),
        maybe("token_type", Text),
        maybe("iss", Text),
        maybe("sub", Text),
        maybe("client_id", Text),
        maybe("scope", Text),
        maybe("iat", Number),
        maybe("exp", Number),
        maybe("uid", Text),
        maybe("kind", KIND),
        maybe("roles", WORDS),
        maybe("sid", Text),
        maybe("amr", WORDS),
    ]],
)
.open();

pub const USER_INFO: Shape = Shape::new(
    "UserInfo",
    &[&[
        always("sub", Text).about("The account's id."),
        always("kind", KIND),
        maybe("preferred_username", Text).about("The identity; with the scope `profile`."),
        maybe("updated_at", Number),
        maybe("email", Text).about("With the scope `email`."),
        maybe("email_verified", Flag),
    ]],
);

pub const DOTKERNEL_ERROR: Shape = Shape::new(
    "DotkernelError",
    &[&[
        always("error", Text),
        always("error_description", Text),
        always("message", Text),
        maybe("hint", Text),
        maybe("enrollment_token", Text).about(
            "With `mfa_enrollment_required`: a Bearer token for adding an authenticator app.",
        ),
    ]],
);
pub const OAUTH_ERROR: Shape =
    Shape::new("OAuthError", &[&[always("error", Text), maybe("error_description", Text)]]).open();

const SELF_DESCRIPTION: &[Member] = &[
    always("redirect_uris", WORDS),
    maybe("client_name", Text),
    maybe("token_endpoint_auth_method", Text),
];
pub const REGISTRATION: Shape = Shape::new("Registration", &[SELF_DESCRIPTION]).open();
pub const REGISTERED: Shape = Shape::new(
    "Registered",
    &[SELF_DESCRIPTION, &[always("client_id", Text), maybe("client_secret", Text)]],
)
.open();
