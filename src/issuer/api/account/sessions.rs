//! An account's login sessions, for their owner and for those who manage the account.

use edge_core::http::message::Response;
use edge_core::platform::sql::fetch;
use serde::Serialize;
use serde_json::json;

use crate::api::actor::Actor;
use crate::api::endpoint::Sessions;
use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::request::Request;
use crate::grant::logout::end_session;
use crate::identity::account::Account;
use crate::platform::Platform;
use crate::token::session::{self, Session};

#[derive(Serialize)]
struct Shown {
    /// Whether the request came through this session.
    current: bool,
    id: String,
    client_id: String,
    scopes: Vec<String>,
    address: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<String>,
    created_at: i64,
    refreshed_at: i64,
    expires_at: i64,
}

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    action: Sessions,
    owner: &Account,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let (platform, session_id) = (&actor.cx.platform, &request.session_id);
    match action {
        Sessions::List => {
            let page = paging::read(&request.query()?)?;
            let rows =
                fetch(platform, |batch| session::list(batch, owner, &page, platform.now())).await?;
            let shown = rows.into_iter().map(|row| show(row, &actor.claims().sid)).collect();
            return Ok(paging::answer(&page, shown, |session| session.id.clone()));
        }
        Sessions::EndAll => {
            let mut change = actor.change();
            change.end_sessions(owner.kind, &[&owner.id]);
            change.commit("sessions_ended", Some(&owner.subject()), json!({})).await?;
        }
        Sessions::EndOne => {
            let found = fetch(platform, |batch| session::by_id(batch, session_id)).await?;
            if !found.iter().any(|row| row.owner() == owner.subject()) {
                return Err(ApiError::no_such("login session"));
            }
            let event =
                actor.cx.event("session_ended").by(&actor.claims().holder()).on(&owner.subject());
            end_session(actor.cx, session_id, event).await?;
        }
    }
    Ok(Response::empty(204))
}

fn show(row: Session, current_id: &str) -> Shown {
    Shown {
        current: row.id == current_id,
        id: row.id,
        client_id: row.client_id,
        scopes: row.scopes,
        address: row.address,
        device: row.device,
        created_at: row.created_at,
        refreshed_at: row.rotation.refreshed_at_ms / 1000,
        expires_at: row.rotation.expires_at,
    }
}
