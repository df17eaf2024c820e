//! The documents that describe this server.

use edge_core::http::cors::Cors;
use edge_core::http::message::Response;
use edge_core::identity::OPENID_SCOPES;
use edge_gate::policy::resource::Resource;
use serde_json::{Value, json};

use crate::api::{openapi, operations};
use crate::context::Context;
use crate::platform::Platform;

/// Key rotation waits this long between publishing a key and signing with it.
const CACHE: &str = "public, max-age=300";

/// RFC 8414, and OpenID Connect Discovery where that is on.
pub fn metadata(cx: &Context<impl Platform>) -> Response {
    let url = |path| [cx.issuer().trim_end_matches('/'), path].concat();
    let client_authentication = ["client_secret_basic", "client_secret_post"];
    let mut document = json!({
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
    if cx.config().features.browser {
        let or_none = ["client_secret_basic", "client_secret_post", "none"];
        let mut scopes = OPENID_SCOPES.to_vec();
        for scope in cx.config().resources.all().iter().flat_map(|resource| &resource.scopes) {
            scopes.extend((!scopes.contains(&scope.as_str())).then_some(scope.as_str()));
        }
        let features = cx.config().features;
        let more = json!({
            "authorization_endpoint": url("/oauth/authorize"),
            "userinfo_endpoint": url("/oauth/userinfo"),
            "end_session_endpoint": url("/oauth/logout"),
            "grant_types_supported": ["authorization_code", "password", "refresh_token", "client_credentials"],
            "response_types_supported": ["code"],
            "response_modes_supported": ["query", "fragment"],
            "code_challenge_methods_supported": ["S256"],
            "token_endpoint_auth_methods_supported": or_none,
            "revocation_endpoint_auth_methods_supported": or_none,
            "scopes_supported": scopes,
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "claims_supported": [
                "iss", "sub", "aud", "iat", "exp", "auth_time", "nonce", "sid", "amr", "acr", "kind",
                "preferred_username", "updated_at", "email", "email_verified",
            ],
            "acr_values_supported": ["mfa"],
            "prompt_values_supported": ["none", "login", "consent", "select_account"],
            "authorization_response_iss_parameter_supported": true,
            "registration_endpoint": features.dynamic_clients.then(|| url("/oauth/register")),
            "client_id_metadata_document_supported": features.metadata_clients.then_some(true),
            "request_parameter_supported": false,
            "request_uri_parameter_supported": false,
        });
        if let (Value::Object(fields), Value::Object(more)) = (&mut document, more) {
            fields.extend(more.into_iter().filter(|(_, value)| !value.is_null()));
        }
    }
    Response::json(200, &document).with("cache-control", CACHE)
}

/// RFC 9728. Any app's page may read it.
pub fn resource_metadata(cx: &Context<impl Platform>, resource: &Resource) -> Response {
    let document = json!({
        "resource": resource.uri(cx.issuer_origin()),
        "resource_name": resource.name,
        "authorization_servers": [cx.issuer()],
        "scopes_supported": resource.scopes,
        "bearer_methods_supported": ["header"],
    });
    Cors::open_to_all(Response::json(200, &document).with("cache-control", CACHE))
}

/// RFC 7517. The signing key comes first.
pub fn jwks(cx: &Context<impl Platform>) -> Response {
    Response::json(200, &json!({ "keys": cx.config().keys.public() })).with("cache-control", CACHE)
}

pub fn openapi(cx: &Context<impl Platform>) -> Response {
    let mut served = operations::all();
    served.retain(|operation| operation.endpoint.is_served(cx.config().features));
    Response::json(200, &openapi::document(&served)).with("cache-control", CACHE)
}
