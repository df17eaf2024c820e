//! The Worker's own endpoints and their wire forms.

mod account;
mod actor;
mod endpoint;
mod error;
mod health;
mod manage;
pub mod oauth;
pub mod openapi;
pub mod operations;
mod paging;
mod request;
pub mod router;
mod schema;
pub mod wire;

use edge_core::http::cors::Cors;
use edge_core::http::message::{Body, BodyLimit, Response};
use edge_core::platform::lease::Lease;
use edge_core::platform::{Fault, within};

use self::account::{by_mail, credentials, own};
use self::endpoint::{Endpoint, Manage};
use self::error::ApiError;
use self::oauth::error::Dialect;
use self::oauth::{discovery, inspect, register, token, userinfo};
use self::request::Request;
use self::router::Route;
use crate::account_changes::links::LinkRequest;
use crate::context::Context;
use crate::platform::Platform;
use crate::proof::undo;

const BODY_BYTES: usize = 16 * 1024;
const IMPORT_BODY_BYTES: usize = 1024 * 1024;
/// How long an import waits for its turn, and how long a turn lasts at most.
const IMPORT_TURN_MS: u32 = 25_000;

pub async fn respond(
    cx: &Context<impl Platform>,
    route: Route,
    read_body: impl AsyncFnOnce(BodyLimit) -> Body,
) -> Response {
    let (operation, [key, session_id]) = match route {
        Route::Found { operation, parameters } => (operation, parameters),
        Route::WrongMethod { allowed } => return ApiError::WrongMethod(allowed).answer(cx),
        Route::Unknown => return ApiError::no_such("endpoint").answer(cx),
    };
    let (bytes, _turn) = match body_allowance(cx, operation.endpoint).await {
        Ok(allowance) => allowance,
        Err(error) => return error.answer(cx),
    };
    let body = read_body(BodyLimit { bytes, takes_multipart: operation.takes_forms() }).await;
    let request = Request { head: &cx.head, operation, key, session_id, body };
    let response = serve(cx, &request).await.unwrap_or_else(|error| error.answer(cx));
    undo::run(cx).await;
    if is_open_to_all(cx, &request) { Cors::open_to_all(response) } else { response }
}

/// How many bytes to read. A large body is read only from someone who may send it, and only in its turn.
async fn body_allowance<P: Platform>(
    cx: &Context<P>,
    endpoint: Endpoint,
) -> Result<(usize, Option<Lease<'_>>), ApiError> {
    let Endpoint::Manage(action @ Manage::Import) = endpoint else { return Ok((BODY_BYTES, None)) };
    manage::authorize(cx, action).await?;
    let turn = cx.memory.large_bodies.take(&cx.platform, IMPORT_TURN_MS);
    let turn = within(&cx.platform, IMPORT_TURN_MS, turn).await;
    let is_busy = || Fault::Runtime("too many imports at once".into());
    Ok((IMPORT_BODY_BYTES, Some(turn.ok_or_else(is_busy)?)))
}

pub fn unavailable(cx: &Context<impl Platform>, route: &Route, fault: Fault) -> Response {
    let Route::Found { operation, .. } = route else { return cx.unavailable(&fault) };
    match operation.endpoint {
        Endpoint::DotkernelToken => Dialect::Dotkernel.answer(cx, &fault.into()),
        _ if operation.takes_forms() => Dialect::Standard.answer(cx, &fault.into()),
        _ => cx.unavailable(&fault),
    }
}

/// Without `CORS_ORIGINS` to decide, a single-page app on any origin can finish the code flow.
fn is_open_to_all(cx: &Context<impl Platform>, request: &Request<'_>) -> bool {
    let endpoint = request.operation.endpoint;
    cx.config().opens_code_flow()
        && endpoint.is_of_code_flow()
        && (endpoint != Endpoint::Token || token::is_for_pages(request))
}

async fn serve(cx: &Context<impl Platform>, request: &Request<'_>) -> Result<Response, ApiError> {
    let oauth = |dialect: Dialect, outcome: Result<Response, _>| {
        Ok(outcome.unwrap_or_else(|error| dialect.answer(cx, &error)).with("pragma", "no-cache"))
    };
    match request.operation.endpoint {
        Endpoint::DotkernelToken => {
            oauth(Dialect::Dotkernel, token::issue(cx, Dialect::Dotkernel, request).await)
        }
        Endpoint::Token => {
            oauth(Dialect::Standard, token::issue(cx, Dialect::Standard, request).await)
        }
        Endpoint::Revoke => oauth(Dialect::Standard, inspect::revoke(cx, request).await),
        Endpoint::Introspect => oauth(Dialect::Standard, inspect::introspect(cx, request).await),
        Endpoint::Register => oauth(Dialect::Standard, register::register(cx, request).await),
        Endpoint::UserInfo => userinfo::show(cx).await,
        Endpoint::Metadata | Endpoint::OpenIdMetadata => Ok(discovery::metadata(cx)),
        Endpoint::Jwks => Ok(discovery::jwks(cx)),
        Endpoint::OpenApi => Ok(discovery::openapi(cx)),
        Endpoint::Health => Ok(health::check(cx).await),
        Endpoint::Logout => own::logout(cx).await,
        Endpoint::SignUp => by_mail::ask(cx, LinkRequest::SignUp, request).await,
        Endpoint::Reset => by_mail::ask(cx, LinkRequest::Reset, request).await,
        Endpoint::Confirm => by_mail::confirm(cx, request).await,
        Endpoint::CredentialChange(action) => credentials::serve(cx, action, request).await,
        Endpoint::Own(action) => own::serve(cx, action, request).await,
        Endpoint::Manage(action) => manage::serve(cx, action, request).await,
    }
}
