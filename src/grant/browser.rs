//! Signing a browser in. Its session has a cookie where an app's has tokens.

use std::mem::take;

use super::logout::Ending;
use super::start::record;
use crate::context::Context;
use crate::gate::visitor;
use crate::identity::catalog::API_SCOPE;
use crate::platform::log::Line;
use crate::platform::sql::Batch;
use crate::platform::{Fault, Platform};
use crate::proof::evidence::{Complete, give_back};
use crate::text::secret::Secret;
use crate::token::refresh::Link;
use crate::token::revocation::Stamp;
use crate::token::session::{self, BROWSER, Session};

/// Gives the value of the new session cookie. `stamp` is from when the account was read.
pub async fn start(
    cx: &Context<impl Platform>,
    proof: Complete,
    stamp: Stamp,
) -> Result<Secret, Fault> {
    let (platform, mut evidence) = (&cx.platform, proof.into_evidence());
    let mut batch = take(&mut evidence.batch);
    let account = evidence.account();
    let link = Link::new(0, platform.now_ms(), cx.config().refresh_token_ttl, platform)?;
    let row = Session {
        scopes: vec![API_SCOPE.to_owned()],
        ..Session::new(platform.new_id()?, account, evidence.methods(), BROWSER, link, &cx.head)
    };
    let stamp = stamp.confirm(&mut batch, &row.subjects(), row.created_at);
    let cookie = visitor::seal(cx, account, &row, stamp)?;
    record(cx, &mut batch, &row, stamp);
    let replaced = replace_earlier(cx, &mut batch, &row);

    let outcome = batch.commit(platform).await;
    if outcome.is_err() {
        give_back(platform, &evidence.undo).await;
    }
    let results = outcome?;
    replaced.map(|ending| ending.take_effect(cx, &results)).transpose()?;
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
