//! The gate in front of the origin: who is it, may they, and what is the origin told?

pub mod answer;
mod assertion;
pub mod forward;
pub mod refusal;

use self::forward::Forward;
use self::refusal::Refusal;
use crate::context::Context;
use crate::http::cors;
use crate::http::message::Response;
use crate::platform::Platform;
use crate::token::error::TokenError;
use crate::token::verifier::Caller;

/// Gives the request to send to the origin, or the answer to send instead.
pub async fn decide(cx: &Context<impl Platform>) -> Result<Forward, Response> {
    let caller = admit(cx).await.map_err(|refusal| refuse(cx, &refusal))?;
    Forward::new(cx, caller.as_ref()).map_err(|fault| cx.unavailable(&fault))
}

/// `None` is the guest.
async fn admit(cx: &Context<impl Platform>) -> Result<Option<Caller>, Refusal> {
    let demand = cx.config().policy.demand(&cx.head.method, &cx.head.target);
    // Browsers send no credentials with a preflight, and without CORS_ORIGINS it is the origin's.
    if cors::is_preflight(&cx.head) && demand.is_readable() {
        return Ok(None);
    }
    match cx.caller().await {
        Ok(caller) => {
            let claims = caller.claims();
            demand.check(&claims.roles, &claims.scopes).map_err(Refusal::Forbidden)?;
            Ok(Some(caller))
        }
        Err(error @ TokenError::Unavailable(_)) => Err(Refusal::Token(error)),
        Err(_) if demand.admits_guests() => Ok(None),
        Err(error) => Err(Refusal::Token(error)),
    }
}

fn refuse(cx: &Context<impl Platform>, refusal: &Refusal) -> Response {
    refusal.answer(cx, if cx.config().refuse_as_dotkernel { 403 } else { 401 })
}
