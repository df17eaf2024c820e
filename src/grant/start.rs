//! Starting an app's login session, whichever grant led here.

use std::mem::take;

use futures_util::future::join;
use serde_json::json;
use uuid::Uuid;

use super::reach::Reach;
use super::{Access, Tokens};
use crate::context::Context;
use crate::identity::client::Client;
use crate::platform::sql::Batch;
use crate::platform::{Fault, Platform};
use crate::proof::evidence::{Complete, give_back};
use crate::token::refresh::{Link, RefreshToken};
use crate::token::revocation::Stamp;
use crate::token::session::{self, Session};

pub(super) struct Start<'a> {
    pub id: Uuid,
    pub proof: Complete,
    pub client: &'a Client,
    pub reach: Reach<'a>,
    pub stamp: Stamp,
    /// The browser session that vouches for the account, in the code flow.
    pub browser: Option<&'a Session>,
    pub nonce: Option<&'a str>,
}

impl Start<'_> {
    /// Commits the proof with the new session, unless a revocation since the stamp has overtaken it.
    pub async fn commit(self, cx: &Context<impl Platform>) -> Result<Tokens, Fault> {
        let Self { id, proof, client, reach, stamp, browser, nonce } = self;
        let mut evidence = proof.into_evidence();
        let (mut batch, mut undo) = (take(&mut evidence.batch), take(&mut evidence.undo));
        let (account, methods) = (evidence.account(), evidence.methods());
        let (platform, config) = (&cx.platform, cx.config());
        let link = Link::new(0, platform.now_ms(), config.refresh_token_ttl, platform)?;
        let refresh_token = RefreshToken::first(
            &config.token_secret,
            id,
            reach.resource.is_some(),
            &link,
            platform,
        )?;
        let row = Session {
            scopes: reach.scopes.clone(),
            resource: reach.resource.map(|resource| resource.path.clone()),
            token_hash: refresh_token.hash(),
            browser_session_id: browser.map(|browser| browser.id.clone()),
            authenticated_at: browser.map(|browser| browser.created_at),
            ..Session::new(id, account, methods, &client.id, link, &cx.head)
        };
        let stamp = stamp.confirm(&mut batch, &row.subjects(), row.created_at);
        let access = Access {
            account: Some(account),
            client,
            reach,
            methods: methods.clone(),
            session_id: row.id.clone(),
            stamp,
        };
        let tokens = access.sign(cx).await?.with_id_token(cx, account, &row, nonce).await?;

        record(cx, &mut batch, &row, stamp);

        // Either write alone is harmless, because the token is handed out only after both.
        let stored = refresh_token.store(platform, &client.id, config.refresh_grace);
        let (committed, stored) = join(batch.commit(platform), stored).await;
        if let Err(fault) = committed.and(stored) {
            undo.push(session::delete(&row.id));
            give_back(platform, &undo).await;
            return Err(fault);
        }
        cx.log_token("token_issued", &tokens.claims);
        Ok(Tokens { refresh_token: Some(refresh_token.text().clone()), ..tokens })
    }
}

/// The session's row and its audit event.
pub(super) fn record(cx: &Context<impl Platform>, batch: &mut Batch, row: &Session, stamp: Stamp) {
    let detail = json!({ "client_id": row.client_id, "session_id": row.id });
    batch.run(session::insert(row, stamp.position));
    batch.run(cx.event("sign_in").by(&row.owner()).on(&row.owner()).detail(detail).record());
}
