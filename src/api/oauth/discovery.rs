//! The documents that describe this server.

use serde_json::json;

use crate::api::{openapi, operations};
use crate::context::Context;
use crate::http::message::Response;
use crate::platform::Platform;

/// Key rotation waits this long between publishing a key and signing with it.
const CACHE: &str = "public, max-age=300";

/// RFC 8414.
pub fn metadata(cx: &Context<impl Platform>) -> Response {
    let url = |path| [cx.issuer().trim_end_matches('/'), path].concat();
    let client_authentication = ["client_secret_basic", "client_secret_post"];
    let document = json!({
        "issuer": cx.issuer(),
        "token_endpoint": url("/oauth/token"),
        "revocation_endpoint": url("/oauth/revoke"),
        "introspection_endpoint": url("/oauth/introspect"),
        "jwks_uri": url("/.well-known/jwks.json"),
        "grant_types_supported": ["password", "refresh_token", "client_credentials"],
        "response_types_supported": [],
        "token_endpoint_auth_methods_supported": client_authentication,
        "revocation_endpoint_auth_methods_supported": client_authentication,
        "introspection_endpoint_auth_methods_supported": client_authentication,
    });
    Response::json(200, &document).with("cache-control", CACHE)
}

/// RFC 7517. The signing key comes first.
pub fn jwks(cx: &Context<impl Platform>) -> Response {
    Response::json(200, &json!({ "keys": cx.config().keys.public() })).with("cache-control", CACHE)
}

pub fn openapi() -> Response {
    Response::json(200, &openapi::document(&operations::all())).with("cache-control", CACHE)
}
