//! Sign-up and reset, for apps that draw their own screens.

use edge_core::http::message::Response;
use edge_core::text::secret::Secret;

use crate::account_changes::links::{self, LinkRequest};
use crate::api::error::ApiError;
use crate::api::request::Request;
use crate::api::wire::accounts::PASSWORD;
use crate::api::wire::credentials::{ADDRESS, LINK_TOKEN};
use crate::context::Context;
use crate::platform::Platform;
use crate::proof::throttle;

pub async fn ask(
    cx: &Context<impl Platform>,
    link_request: LinkRequest,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let address = ADDRESS.require(&request.fields()?)?;
    links::ask(cx, link_request, &address, None).await.map_err(ApiError::of_proof("email"))?;
    Ok(Response::json_text(202, "{}".to_owned()))
}

pub async fn confirm(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let fields = request.fields()?;
    let (token, password) = (Secret::new(LINK_TOKEN.require(&fields)?), PASSWORD.read(&fields)?);
    throttle::limit_network(cx, "link").await.map_err(ApiError::of_proof("token"))?;
    let dead = || LINK_TOKEN.error("is not valid, is spent or has expired").into();
    let opened = links::open(cx, &token).await?.ok_or_else(dead)?;
    if opened.needs_password() {
        PASSWORD.require(&fields)?;
    }
    if opened.confirm(cx, password.as_ref()).await? {
        Ok(Response::empty(204))
    } else {
        Err(dead())
    }
}
