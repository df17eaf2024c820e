//! The documents that anyone may read.

use super::common::WORDS;
use crate::api::schema::Schema::{self, Choice, List, Object, Text};
use crate::api::schema::{Shape, always, maybe};

pub const METADATA: Shape = Shape::new(
    "Metadata",
    &[&[
        always("issuer", Text),
        always("token_endpoint", Text),
        always("jwks_uri", Text),
        always("revocation_endpoint", Text),
        always("introspection_endpoint", Text),
        always("grant_types_supported", WORDS),
        always("response_types_supported", WORDS),
        always("token_endpoint_auth_methods_supported", WORDS),
    ]],
)
.open();

const JWK: Shape = Shape::new(
    "Jwk",
    &[&[
        always("kty", Choice(&["RSA"])),
        always("use", Choice(&["sig"])),
        always("alg", Choice(&["RS256"])),
        always("kid", Text),
        always("n", Text),
        always("e", Text),
    ]],
);
pub const JWKS: Shape = Shape::new("Jwks", &[&[always("keys", List(&Object(&JWK)))]])
    .about("The signing key and VERIFY_KEYS.");

const CHECK: Schema = Choice(&["ok", "failing"]);
const CHECKS: Shape = Shape::new(
    "Checks",
    &[&[always("database", CHECK), always("refresh_tokens", CHECK), always("signing_key", CHECK)]],
);
pub const HEALTH: Shape = Shape::new(
    "Health",
    &[&[
        always("status", Choice(&["ok", "unavailable"])),
        always("checks", Object(&CHECKS)),
        maybe("warnings", WORDS)
            .about("Only if there are any: `no_visitor_address`, `revocation_log_overflow`."),
    ]],
);

pub const OPENAPI: Shape = Shape::new("OpenApi", &[]).open();
