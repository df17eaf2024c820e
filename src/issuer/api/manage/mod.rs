//! The management API. Who may do what is decided here, before any body is looked at.

mod accounts;
mod audit_trail;
mod catalog;
mod clients;
mod import;
mod settings;
mod trial_mail;

use edge_core::http::message::Response;
use edge_core::identity::AccountKind::{Admin, User};
use edge_core::token::error::TokenError;
use edge_gate::entitlement::check_own_factor;

use super::account::sessions;
use super::actor::{Actor, forbidden};
use super::endpoint::Manage;
use super::error::ApiError;
use super::request::Request;
use crate::context::Context;
use crate::platform::Platform;

pub async fn authorize<P: Platform>(
    cx: &Context<P>,
    action: Manage,
) -> Result<Actor<'_, P>, ApiError> {
    let actor = Actor::identify(cx).await?;
    check_own_factor(cx.config(), actor.claims()).map_err(ApiError::Refused)?;
    // A session from before its account had a factor could clear that factor here.
    if actor.evidence().is_some_and(|evidence| evidence.skips_factor()) {
        return Err(TokenError::OneFactor.into());
    }
    let accounts_of = match action {
        Manage::Accounts(kind, _)
        | Manage::PutAccount(kind)
        | Manage::Sessions(kind, _)
        | Manage::ClearFactors(kind)
        | Manage::ClearThrottle(kind) => Some(kind),
        _ => None,
    };
    let is_allowed = match accounts_of {
        Some(User) => actor.manages_users(),
        Some(Admin) => actor.manages_admins(),
        None => actor.is_superuser(),
    };
    if is_allowed { Ok(actor) } else { Err(forbidden("role lacking")) }
}

pub async fn serve(
    cx: &Context<impl Platform>,
    action: Manage,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let actor = &authorize(cx, action).await?;
    match action {
        Manage::Accounts(kind, action) => accounts::serve(actor, kind, action, request).await,
        Manage::PutAccount(kind) => accounts::put(actor, kind, request).await,
        Manage::Sessions(kind, action) => {
            let owner = accounts::find_to_change(actor, kind, &request.key).await?;
            sessions::serve(actor, action, &owner, request).await
        }
        Manage::ClearThrottle(kind) => accounts::clear_throttle(actor, kind, &request.key).await,
        Manage::ClearFactors(kind) => accounts::clear_factors(actor, kind, &request.key).await,
        Manage::TrialMail => trial_mail::send(cx, request).await,
        Manage::Clients(action) => clients::serve(actor, action, request).await,
        Manage::RotateSecret => clients::rotate_secret(actor, request).await,
        Manage::Catalog(section, action) => catalog::serve(actor, section, action, request).await,
        Manage::Import => import::serve(actor, request).await,
        Manage::Settings => settings::show(cx).await,
        Manage::AuditCounts => audit_trail::count(cx, request).await,
        Manage::Audit => audit_trail::list(cx, request).await,
    }
}
