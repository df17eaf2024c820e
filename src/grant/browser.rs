//! Signing a browser in. Its session has a cookie where an app's has tokens.

use crate::identity::catalog::API_SCOPE;
use serde_json::json;

use super::GrantError;
use super::logout::Ending;
use super::sign_in::{again_if_overtaken, settle};
use crate::context::Context;
use crate::gate::visitor;
use crate::identity::account::{self, AccountKind};
use crate::platform::Platform;
use crate::platform::log::Line;
use crate::platform::sql::Batch;
use crate::proof::password::{Claim, by_password};
use crate::proof::throttle;
use crate::text::secret::Secret;
use crate::token::refresh::Link;
use crate::token::session::{self, BROWSER, Session};

/// Gives the value of the new session cookie.
pub async fn sign_in(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    identity: &str,
    password: &Secret,
) -> Result<Secret, GrantError> {
    throttle::limit_network(cx, "sign-in").await?;
    again_if_overtaken(async || try_sign_in(cx, kind, identity, password).await).await
}

async fn try_sign_in(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    identity: &str,
    password: &Secret,
) -> Result<Secret, GrantError> {
    let platform = &cx.platform;
    let mut batch = Batch::default();
    let account = account::by_identity(&mut batch, kind, identity);
    let stamp = visitor::take_stamp(cx, &mut batch, &account);
    let results = batch.commit(platform).await?;
    let claim = Claim { kind, identity, account: results.first(&account)?, client_id: BROWSER };
    let proof = by_password(cx, claim, password).await?;

    let account = &proof.account;
    let link = Link::new(0, platform.now_ms(), cx.config().refresh_token_ttl, platform)?;
    let row = Session {
        scopes: vec![API_SCOPE.to_owned()],
        ..Session::new(platform.new_id()?, account, BROWSER, link, cx.address())
    };
    let mut batch = settle(cx, &proof, password)?;
    let stamp = results.one(&stamp)?.confirm(&mut batch, &row.subjects(), row.created_at);
    let cookie = visitor::seal(cx, account, &row.id, stamp)?;
    batch.run(session::insert(&row, stamp.position));
    let event = cx.event("sign_in").by(&account.subject()).on(&account.subject());
    batch.run(event.detail(json!({ "client_id": BROWSER, "session_id": row.id })).record());
    let replaced = replace_earlier(cx, &mut batch, &row);

    match batch.commit(platform).await {
        Ok(results) => replaced.map(|ending| ending.take_effect(cx, &results)).transpose()?,
        Err(fault) => {
            // Best effort: the place would also lapse by itself.
            let _ = platform.transact(&[proof.attempt.withdraw()]).await;
            return Err(fault.into());
        }
    };
    cx.log(Line {
        client_id: Some(BROWSER),
        session_id: Some(&row.id),
        ..Line::info("token_issued")
    });
    Ok(cookie)
}

/// The cookie that this browser had must not outlive its place, or gain by the new proof. The apps
/// of the same person carry over; those of someone else are signed out.
fn replace_earlier(
    cx: &Context<impl Platform>,
    batch: &mut Batch,
    next: &Session,
) -> Option<Ending> {
    let cookie = visitor::presented(cx, next.account_kind)?;
    let earlier = cookie.token.claims();
    if earlier.uid == next.account_id {
        batch.run(session::hand_over(&earlier.sid, &next.id));
    }
    Some(Ending::add(cx, batch, &earlier.sid))
}
