//! Revocation (RFC 7009) and introspection (RFC 7662). A token's form tells its type, so
//! `token_type_hint` is not needed.

use edge_core::http::message::Response;
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, fetch, fetch_one};
use edge_core::text::secret::Secret;
use edge_core::token::error::TokenError;
use edge_core::token::revocation;
use edge_core::token::verifier::VerifiedToken;
use edge_gate::entitlement::check_own_factor;
use futures_util::future::join;
use serde_json::{Value, json};

use super::error::Dialect;
use super::token::named_client;
use crate::api::request::Request;
use crate::api::wire::tokens::TOKEN;
use crate::context::Context;
use crate::grant::GrantError;
use crate::grant::logout::end_session;
use crate::identity::account::{self, Account};
use crate::identity::client::Client;
use crate::platform::Platform;
use crate::token::refresh::RefreshToken;
use crate::token::session;

enum Token {
    Access(VerifiedToken),
    Refresh(RefreshToken),
    NotOurs,
}

async fn read_request(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<(Client, Token), GrantError> {
    let fields = request.fields()?;
    let client = named_client(cx, Dialect::Standard, &fields)?.authenticate(cx).await?;
    let text = Secret::new(TOKEN.require(&fields)?);
    if let Some(token) = RefreshToken::open(&cx.config().token_secret, &text) {
        return Ok((client, Token::Refresh(token)));
    }
    match cx.verify(text.expose()).await {
        Ok(token) => Ok((client, Token::Access(token))),
        Err(TokenError::Unavailable(fault)) => Err(fault.into()),
        Err(_) => Ok((client, Token::NotOurs)),
    }
}

/// An expired or spent token also ends its session, so a client can always log out.
pub async fn revoke(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, GrantError> {
    let (client, token) = read_request(cx, request).await?;
    let stored = async |id: &str| {
        let session = fetch_one(&cx.platform, |batch| session::by_id(batch, id)).await?;
        Ok::<_, Fault>(session.map(|row| (row.owner(), row.id, row.client_id)))
    };
    let found = match token {
        Token::Access(token) if token.check_times(cx.platform.now_ms()).is_ok() => {
            let claims = token.claims();
            Some((claims.holder(), claims.sid.clone(), claims.client_id.clone()))
        }
        Token::Access(token) => stored(&token.claims().sid).await?,
        Token::Refresh(token) => stored(&token.session_id()).await?,
        Token::NotOurs => None,
    };
    if let Some((holder, session_id, client_id)) = found {
        if client_id != client.id {
            return Err(GrantError::UnauthorizedClient);
        }
        cx.concerns(holder.id());
        let event = cx.event("session_ended").by(&client.subject()).on(&holder);
        end_session(cx, &session_id, event).await?;
    }
    // RFC 7009 §2.2 lets the body be anything, and some clients throw unless it is JSON.
    Ok(Response::json(200, &json!({})))
}

/// Asks D1 every time, so `REVOCATION_DELAY` does not apply.
pub async fn introspect(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, GrantError> {
    let (client, token) = read_request(cx, request).await?;
    if !client.permissions.introspect {
        return Err(GrantError::MayNotIntrospect);
    }
    let description = match token {
        Token::Access(token) => describe_access(cx, &token).await?,
        Token::Refresh(token) => describe_refresh(cx, &token).await?,
        Token::NotOurs => None,
    };
    Ok(Response::json(200, &description.unwrap_or_else(|| json!({ "active": false }))))
}

async fn describe_access(
    cx: &Context<impl Platform>,
    token: &VerifiedToken,
) -> Result<Option<Value>, Fault> {
    let claims = token.claims();
    let voiding = |batch: &mut _| revocation::voiding(batch, token.subjects(), claims.rev);
    if token.check_times(cx.platform.now_ms()).is_err()
        || check_own_factor(cx.config(), claims).is_err()
        || !fetch(&cx.platform, voiding).await?.is_empty()
    {
        return Ok(None);
    }
    let (issued_at, expires_at) = token.lifetime();
    Ok(Some(json!({
        "active": true, "token_type": "Bearer", "iss": claims.iss, "aud": claims.aud,
        "sub": claims.sub, "username": claims.sub, "uid": claims.uid, "kind": claims.kind,
        "roles": claims.roles, "scope": claims.scope, "client_id": claims.client_id,
        "sid": claims.sid, "amr": claims.amr, "jti": claims.jti, "iat": issued_at, "nbf": issued_at, "exp": expires_at,
    })))
}

async fn describe_refresh(
    cx: &Context<impl Platform>,
    token: &RefreshToken,
) -> Result<Option<Value>, Fault> {
    let mut batch = Batch::default();
    let session = session::by_id(&mut batch, &token.session_id());
    let account = account::of_session(&mut batch, &token.session_id());
    let (results, record) = join(batch.commit(&cx.platform), token.record(&cx.platform)).await;
    let (results, now_ms) = (results?, cx.platform.now_ms());
    let is_on_record = token.is_on_record(record?.as_ref(), now_ms);
    let session =
        results.first(&session)?.filter(|row| is_on_record && row.is_held_by(token, now_ms));
    Ok(session.zip(results.first(&account)?.filter(Account::is_active)).map(|(session, account)| {
        json!({
            "active": true, "iss": cx.issuer(), "sub": account.identity,
            "username": account.identity, "uid": account.id, "kind": account.kind,
            "scope": session.scopes.join(" "), "client_id": session.client_id, "sid": session.id,
            "iat": session.rotation.refreshed_at_ms / 1000, "exp": token.expires_at,
        })
    }))
}
