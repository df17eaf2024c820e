//! The gate in front of the origin: who is it, may they, and what is the origin told?

pub mod answer;
mod assertion;
mod caching;
mod dropped;
pub mod forward;
pub mod refusal;

use self::forward::{Admitted, Forward};
use self::refusal::Refusal;
use crate::context::Context;
use crate::http::cors::{self, Cors};
use crate::http::message::Response;
use crate::platform::Platform;
use crate::token::error::TokenError;

/// Gives the request to send to the origin, or the answer to send instead.
pub async fn decide(cx: &Context<impl Platform>) -> Result<Forward, Response> {
    let admitted = if cors::is_preflight(&cx.head) {
        admit_preflight(cx)?
    } else {
        admit(cx).await.map_err(|refusal| refuse(cx, &refusal))?
    };
    Forward::new(cx, &admitted).map_err(|fault| cx.unavailable(&fault))
}

/// Anyone can send a preflight, and some origins answer it as they would a GET. So it goes only
/// where a guest could. It gets here only without `CORS_ORIGINS`.
fn admit_preflight(cx: &Context<impl Platform>) -> Result<Admitted, Response> {
    let head = &cx.head;
    let announced = head.header("access-control-request-method").unwrap_or("").to_ascii_uppercase();
    let is_open = |method| cx.config().policy.demand(method, &head.target).admits_guests();
    if is_open("OPTIONS") || is_open(&announced) {
        Ok(Admitted::Guest { passes_bearer: false })
    } else {
        Err(Cors::preflight_for_origin(head))
    }
}

async fn admit(cx: &Context<impl Platform>) -> Result<Admitted, Refusal> {
    let demand = cx.config().policy.demand(&cx.head.method, &cx.head.target);
    match cx.caller().await {
        Ok(caller) => {
            let claims = caller.claims();
            demand.check(&claims.roles, &claims.scopes).map_err(Refusal::Forbidden)?;
            Ok(Admitted::Caller(caller))
        }
        Err(error @ TokenError::Unavailable(_)) => Err(Refusal::Token(error)),
        Err(_) if demand.admits_guests() => {
            Ok(Admitted::Guest { passes_bearer: demand.passes_bearer() })
        }
        Err(error) => Err(Refusal::Token(error)),
    }
}

fn refuse(cx: &Context<impl Platform>, refusal: &Refusal) -> Response {
    refusal.answer(cx, if cx.config().refuse_as_dotkernel { 403 } else { 401 })
}
