//! One mail, sent while the caller waits, so that a fault can be shown.

use edge_core::http::message::Response;

use crate::api::error::ApiError;
use crate::api::request::Request;
use crate::api::wire::credentials::ADDRESS;
use crate::context::Context;
use crate::mail::deliver;
use crate::mail::email::Email;
use crate::platform::Platform;

pub async fn send(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let mail = Email::Trial.compose(cx, &ADDRESS.require(&request.fields()?)?, None);
    let transport =
        cx.config().mail_transport.as_ref().ok_or_else(|| ApiError::no_such("endpoint"))?;
    Ok(match deliver(&cx.platform, transport, &mail).await {
        Ok(()) => Response::empty(204),
        Err(fault) => Response::error(502, &format!("The mail was not taken ({fault}).")),
    })
}
