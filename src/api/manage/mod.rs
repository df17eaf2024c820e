//! The management API. Who may do what is decided here, before any body is looked at.

mod accounts;
mod audit_trail;
mod catalog;
mod clients;
mod import;
mod import_rows;

use super::account::sessions;
use super::actor::{Actor, forbidden};
use super::error::ApiError;
use super::router::Manage;
use crate::context::Context;
use crate::http::message::{Body, Response};
use crate::identity::account::AccountKind::User;
use crate::platform::Platform;

pub async fn serve(
    cx: &Context<impl Platform>,
    action: Manage,
    [key, session_id]: &[String; 2],
    body: Body,
) -> Result<Response, ApiError> {
    let actor = &Actor::identify(cx).await?;
    let is_allowed = match action {
        Manage::Accounts(User, _) | Manage::Sessions(User, _) | Manage::ClearThrottle(User) => {
            actor.manages_users()
        }
        _ => actor.is_superuser(),
    };
    if !is_allowed {
        return Err(forbidden("role lacking"));
    }
    match action {
        Manage::Accounts(kind, action) => accounts::serve(actor, kind, action, key, body).await,
        Manage::Sessions(kind, action) => {
            sessions::serve(actor, action, &accounts::find(actor, kind, key).await?, session_id)
                .await
        }
        Manage::ClearThrottle(kind) => accounts::clear_throttle(actor, kind, key).await,
        Manage::Clients(action) => clients::serve(actor, action, key, body).await,
        Manage::RotateSecret => clients::rotate_secret(actor, key, body).await,
        Manage::Catalog(section, action) => catalog::serve(actor, section, action, key, body).await,
        Manage::Import => import::serve(actor, body).await,
        Manage::Audit => audit_trail::list(cx).await,
    }
}
