//! Starting an app's login session, whichever grant led here.

use std::mem::take;

use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Results, Slot};
use edge_core::token::revocation::LogPosition;
use futures_util::future::join;
use serde_json::json;
use uuid::Uuid;

use super::logout::end_least_used;
use super::scopes::GrantedAccess;
use super::{Access, Tokens};
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::identity::client::Client;
use crate::platform::Platform;
use crate::proof::evidence::{Complete, Evidence, SpentCode};
use crate::proof::undo;
use crate::token::refresh::{RefreshToken, Rotation};
use crate::token::session::{self, Held, Session};

pub(super) struct Start<'a> {
    pub id: Uuid,
    pub proof: Complete,
    pub client: &'a Client,
    pub granted: GrantedAccess<'a>,
    pub log: LogPosition,
    /// The browser session that vouches for the account, in the code flow.
    pub browser: Option<&'a BrowserSession>,
    pub nonce: Option<&'a str>,
}

impl Start<'_> {
    /// Commits the proof with the new session, unless a revocation since the log position has overtaken it.
    pub async fn commit(self, cx: &Context<impl Platform>) -> Result<Tokens, Fault> {
        let Self { id, proof, client, granted, log, browser, nonce } = self;
        let mut evidence = proof.into_evidence();
        let mut batch = take(&mut evidence.batch);
        let (account, methods) = (evidence.account(), evidence.methods());
        let (platform, config) = (&cx.platform, cx.config());
        let rotation =
            Rotation::new(0, platform.now_ms(), config.lifetimes.refresh_token, platform)?;
        let refresh_token = RefreshToken::first(
            &config.token_secret,
            id,
            granted.resource.is_some(),
            &rotation,
            platform,
        )?;
        let row = Session {
            scopes: granted.scopes.clone(),
            resource: granted.resource.map(|resource| resource.path.clone()),
            token_hash: refresh_token.hash(),
            browser_session_id: browser.map(|browser| browser.id().to_owned()),
            browser_key: browser.map(|browser| browser.browser_key().to_owned()),
            authenticated_at: browser.map(|browser| browser.signed_in_at()),
            ..Session::new(id, account, methods, &client.id, rotation, &cx.head)
        };
        let log = log.confirm(&mut batch, &row.subjects(), row.created_at);
        let access = Access {
            account: Some(account),
            client,
            granted,
            methods: methods.clone(),
            session_id: row.id.clone(),
            log,
        };
        let tokens = access.sign(cx).await?.with_id_token(cx, account, &row, nonce).await?;

        let held = record(cx, &mut batch, &row, &evidence, log);

        // Either write alone is harmless, because the token is handed out only after both.
        let stored = refresh_token.store(platform, &client.id, config.lifetimes.refresh_grace);
        let (results, stored) = join(batch.commit(platform), stored).await;
        let results = results.and_then(|results| stored.map(|()| results))?;
        undo::forget(cx);
        keep_within_limit(cx, &row, &results, &held).await;
        cx.log_token("token_issued", &tokens.claims);
        Ok(Tokens { refresh_token: Some(refresh_token.text().clone()), ..tokens })
    }
}

/// Adds the session's row and its audit event, and what takes both back if nobody gets the session.
pub(super) fn record(
    cx: &Context<impl Platform>,
    batch: &mut Batch,
    row: &Session,
    evidence: &Evidence,
    log: LogPosition,
) -> Slot<Held> {
    const WAS_STORED: &str = "EXISTS (SELECT 1 FROM login_sessions WHERE id = ?1)";
    let detail = json!({ "client_id": row.client_id, "session_id": row.id });
    let event = cx.event("sign_in").by(&row.owner()).on(&row.owner()).detail(detail);
    event.require_within_rate(batch);
    let held = session::insert(batch, row, log.position);
    batch.run(event.record());

    if let Some(SpentCode { factor, step, event }) = evidence.spent.as_deref() {
        undo::add(cx, factor.restore(evidence.account(), *step, WAS_STORED, &row.id));
        event.iter().for_each(|event| undo::add(cx, event.retract(WAS_STORED, &row.id)));
    }
    undo::add(cx, event.retract(WAS_STORED, &row.id));
    undo::add(cx, session::delete(&row.id));
    held
}

pub(super) async fn keep_within_limit(
    cx: &Context<impl Platform>,
    newest: &Session,
    results: &Results,
    held: &Slot<Held>,
) {
    if results.one(held).is_ok_and(|held| held.sessions > session::MAX_PER_ACCOUNT) {
        end_least_used(cx, newest).await;
    }
}
