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

use self::account::{by_mail, own, ways_in};
use self::endpoint::Endpoint;
use self::error::ApiError;
use self::oauth::error::Dialect;
use self::oauth::{discovery, inspect, register, token, userinfo};
use self::request::Request;
use self::router::Route;
use crate::context::Context;
use crate::http::cors::Cors;
use crate::http::message::{Body, Response};
use crate::platform::Platform;
use crate::upkeep::links::Wish;

pub async fn respond(cx: &Context<impl Platform>, route: Route, body: Body) -> Response {
    let (outcome, is_open) = match route {
        Route::Found { operation, parameters: [key, session_id] } => {
            let request = Request { head: &cx.head, operation, key, session_id, body };
            (serve(cx, &request).await, is_open_to_all(cx, &request))
        }
        Route::WrongMethod { allowed } => (Err(ApiError::WrongMethod(allowed)), false),
        Route::Unknown => (Err(ApiError::NotFound("There is no such endpoint.".to_owned())), false),
    };
    let response = outcome.unwrap_or_else(|error| error.answer(cx));
    if is_open { Cors::open_to_all(response) } else { response }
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
        Endpoint::SignUp => by_mail::ask(cx, Wish::SignUp, request).await,
        Endpoint::Reset => by_mail::ask(cx, Wish::Reset, request).await,
        Endpoint::Confirm => by_mail::confirm(cx, request).await,
        Endpoint::WayIn(action) => ways_in::serve(cx, action, request).await,
        Endpoint::Own(action) => own::serve(cx, action, request).await,
        Endpoint::Manage(action) => manage::serve(cx, action, request).await,
    }
}
