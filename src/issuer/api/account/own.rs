//! Self-service: logout, who am I, my password and my login sessions.

use edge_core::http::message::Response;
use edge_core::identity::{Kind, effective_roles};
use edge_core::platform::sql::Batch;
use serde_json::json;

use super::credentials::prove_owner;
use super::sessions;
use crate::account_changes;
use crate::account_changes::change::Change;
use crate::api::actor::{Actor, forbidden};
use crate::api::endpoint::Own;
use crate::api::error::ApiError;
use crate::api::request::Request;
use crate::api::wire::accounts::{CURRENT_PASSWORD, NEW_PASSWORD};
use crate::context::Context;
use crate::grant::logout::end_session;
use crate::identity::account::Account;
use crate::platform::Platform;

pub async fn logout(cx: &Context<impl Platform>) -> Result<Response, ApiError> {
    let mut batch = Batch::default();
    let caller = cx.caller(&mut batch).await?;
    let caller = cx.admit(caller, &batch.commit(&cx.platform).await?)?;
    let holder = caller.claims().holder();
    end_session(cx, &caller.claims().sid, cx.event("session_ended").by(&holder).on(&holder))
        .await?;
    Ok(Response::empty(204))
}

pub async fn serve(
    cx: &Context<impl Platform>,
    action: Own,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let actor = Actor::identify(cx).await?;
    match (action, &actor.account) {
        (Own::Show, _) => Ok(show(&actor)),
        (_, None) => Err(forbidden("a machine client has no account")),
        (Own::ChangePassword, Some(account)) => change_password(&actor, account, request).await,
        (Own::Sessions(action), Some(account)) => {
            sessions::serve(&actor, action, account, request).await
        }
    }
}

fn show(actor: &Actor<'_, impl Platform>) -> Response {
    let client = &actor.client;
    let mut shown = match &actor.account {
        Some(account) => {
            json!(Account { roles: effective_roles(&account.roles), ..account.clone() })
        }
        None => json!({
            "id": client.uid, "kind": Kind::Client, "identity": client.id, "roles": client.permissions.roles,
            "status": "active", "created_at": client.created_at, "updated_at": client.updated_at,
        }),
    };
    if let Some(fields) = shown.as_object_mut() {
        fields.insert("client_id".to_owned(), json!(client.id));
        fields.insert("scopes".to_owned(), json!(actor.claims().scopes));
    }
    Response::json(200, &shown)
}

/// Ends every login session, this one too.
async fn change_password(
    actor: &Actor<'_, impl Platform>,
    account: &Account,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let cx = actor.cx;
    let fields = request.fields()?;
    CURRENT_PASSWORD.require(&fields)?;
    let new = NEW_PASSWORD.require(&fields)?;
    let evidence = actor.evidence().ok_or(forbidden("a machine client has no account"))?;
    let mut evidence = prove_owner(cx, evidence, &fields, &actor.client.id).await?.into_evidence();
    account_changes::password::set(
        cx,
        Change::by_owner(cx, &mut evidence),
        account,
        &new,
        "password_changed",
    )
    .await?;
    Ok(Response::empty(204))
}
