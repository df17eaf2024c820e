//! The Worker's own endpoints and their wire forms.

mod account;
mod actor;
mod error;
mod health;
pub mod input;
mod manage;
pub mod oauth;
mod paging;
pub mod router;

use self::account::own;
use self::error::ApiError;
use self::oauth::error::Dialect;
use self::oauth::{discovery, inspect, token};
use self::router::{Endpoint, Route};
use crate::context::Context;
use crate::http::message::{Body, Response};
use crate::platform::Platform;

pub async fn respond(cx: &Context<impl Platform>, route: Route, body: Body) -> Response {
    let outcome = match route {
        Route::Found { endpoint, parameters } => dispatch(cx, endpoint, &parameters, body).await,
        Route::WrongMethod { allowed } => Err(ApiError::WrongMethod(allowed)),
        Route::Unknown => Err(ApiError::NotFound("There is no such endpoint.".to_owned())),
    };
    outcome.unwrap_or_else(|error| error.answer(cx))
}

async fn dispatch(
    cx: &Context<impl Platform>,
    endpoint: Endpoint,
    parameters: &[String; 2],
    body: Body,
) -> Result<Response, ApiError> {
    let oauth = |dialect: Dialect, outcome: Result<Response, _>| {
        Ok(outcome.unwrap_or_else(|error| dialect.answer(cx, &error)).with("pragma", "no-cache"))
    };
    match endpoint {
        Endpoint::DotkernelToken => {
            oauth(Dialect::Dotkernel, token::issue(cx, Dialect::Dotkernel, body).await)
        }
        Endpoint::Token => {
            oauth(Dialect::Standard, token::issue(cx, Dialect::Standard, body).await)
        }
        Endpoint::Revoke => oauth(Dialect::Standard, inspect::revoke(cx, body).await),
        Endpoint::Introspect => oauth(Dialect::Standard, inspect::introspect(cx, body).await),
        Endpoint::Metadata => Ok(discovery::metadata(cx)),
        Endpoint::Jwks => Ok(discovery::jwks(cx)),
        Endpoint::OpenApi => Ok(discovery::openapi()),
        Endpoint::Health => Ok(health::check(cx).await),
        Endpoint::Logout => own::logout(cx).await,
        Endpoint::Own(action) => own::serve(cx, action, parameters, body).await,
        Endpoint::Manage(action) => manage::serve(cx, action, parameters, body).await,
    }
}
