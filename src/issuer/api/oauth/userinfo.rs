//! OpenID Connect Core §5.3.

use edge_core::http::message::Response;
use edge_core::identity::holds;

use crate::api::actor::{Actor, forbidden};
use crate::api::error::ApiError;
use crate::context::Context;
use crate::platform::Platform;
use crate::token::id_token::{OPENID, Profile};

pub async fn show(cx: &Context<impl Platform>) -> Result<Response, ApiError> {
    let actor = Actor::identify(cx).await?;
    let scopes = &actor.claims().scopes;
    let account = actor.account.as_ref().filter(|_| holds(scopes, OPENID));
    Ok(Response::json(200, &Profile::new(account.ok_or(forbidden("scope lacking"))?, scopes)))
}
