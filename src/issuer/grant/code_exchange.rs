//! The authorization code grant (RFC 6749 §4.1.3). Two round trips: read, then spend the code in
//! the batch that starts the login session.

use edge_core::http::redirect::is_registered;
use edge_core::platform::sql::Batch;
use edge_core::text::secret::Secret;

use super::client_auth::ClientCredentials;
use super::scopes::{RequestedAccess, ScopeLimits};
use super::start::Start;
use super::{GrantError, Tokens, logout, read_log_position, retry_after_race};
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::identity::account::Account;
use crate::identity::client::{self, Client};
use crate::platform::Platform;
use crate::proof::undo;
use crate::token::authorization_code::{self, Code};

pub struct CodeGrant {
    pub code: Secret,
    pub redirect_uri: Option<String>,
    pub verifier: Option<Secret>,
}

const UNKNOWN: GrantError = GrantError::BadCode("The code is unknown, expired or spent");

pub async fn exchange(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &CodeGrant,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    undo::catch_up(cx).await;
    retry_after_race(cx, async || try_exchange(cx, credentials, grant, asked).await).await
}

async fn try_exchange(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &CodeGrant,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    let mut batch = Batch::default();
    let client = client::by_id(&mut batch, &credentials.id);
    let (code, browser, account) = authorization_code::find(&mut batch, &grant.code);
    let log = read_log_position(cx, &mut batch, &client);
    let results = batch.commit(&cx.platform).await?;

    let client = credentials.check(cx, results.first(&client)?).await?;
    let code =
        results.first(&code)?.filter(|code| cx.platform.now() < code.expires_at).ok_or(UNKNOWN)?;
    check(&code, &client, grant)?;
    let account = results.first(&account)?;
    if let Some(session_id) = &code.session_id {
        // Two parties held all that an exchange takes (RFC 6749 §4.1.2).
        let mut event = cx.event("token_reuse");
        event.target = account.as_ref().map(Account::subject);
        logout::end_session(cx, session_id, event).await?;
        return Err(UNKNOWN);
    }
    let (account, log) = (
        account.filter(|account| client.permissions.signs_in == Some(account.kind)),
        results.one(&log)?,
    );
    let found = results.first(&browser)?.zip(account);
    let browser =
        found.and_then(|(row, account)| BrowserSession::new(row, account, log)).ok_or(UNKNOWN)?;
    cx.concerns(&browser.account.id);

    let bounds = ScopeLimits::new(cx, &client, asked, code.terms.resource.as_deref())?;
    let granted = bounds.with_openid().within(&code.terms.scopes).choose(None)?;
    let (id, mut evidence) = (cx.platform.new_id()?, browser.evidence(cx));
    code.spend(&mut evidence.batch, &id.to_string());
    undo::add(cx, code.unspend(&id.to_string()));
    let proof = evidence.complete(cx.config(), false).map_err(|_| UNKNOWN)?;
    let nonce = code.terms.nonce.as_deref();
    Ok(Start { id, proof, client: &client, granted, log, browser: Some(&browser), nonce }
        .commit(cx)
        .await?)
}

/// Whoever fails here has only seen the code, and so neither spends it nor ends anything.
fn check(code: &Code, client: &Client, grant: &CodeGrant) -> Result<(), GrantError> {
    let terms = &code.terms;
    let is_same_address = grant
        .redirect_uri
        .as_ref()
        .map_or(!terms.names_redirect_uri, |uri| *uri == terms.redirect_uri);
    if terms.client_id != client.id {
        Err(UNKNOWN)
    } else if !is_same_address
        || !is_registered(&client.metadata.redirect_uris, &terms.redirect_uri)
    {
        Err(GrantError::BadCode("Check the `redirect_uri` parameter"))
    } else if !terms.is_met_by(grant.verifier.as_ref()) {
        Err(GrantError::BadCode("Check the `code_verifier` parameter"))
    } else {
        Ok(())
    }
}
