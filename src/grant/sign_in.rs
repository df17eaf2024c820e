//! The password grant. Three round trips: read, take a throttle place, start the login session.

use futures_util::future::join;
use serde_json::json;

use super::client_auth::ClientCredentials;
use super::{Access, GrantError, Tokens, choose_scopes, take_stamp};
use crate::context::Context;
use crate::identity::Subject;
use crate::identity::account;
use crate::identity::client::{self, Client};
use crate::identity::password::PasswordHash;
use crate::platform::sql::{Batch, Rule, Statement};
use crate::platform::{Fault, Platform};
use crate::proof::password::{Claim, Proof, by_password};
use crate::proof::throttle;
use crate::text::secret::Secret;
use crate::token::refresh::{Link, RefreshToken};
use crate::token::revocation::Stamp;
use crate::token::session::{self, Session};

pub struct PasswordGrant {
    pub username: String,
    pub password: Secret,
    pub scope: Option<String>,
}

pub async fn sign_in(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &PasswordGrant,
) -> Result<Tokens, GrantError> {
    throttle::limit_network(cx, "sign-in").await?;
    match try_sign_in(cx, credentials, grant).await {
        // The account or the client changed during the hash. Judge again by what holds now.
        Err(GrantError::Unavailable(fault)) if fault.broke(Rule::RowUnchanged) => {
            try_sign_in(cx, credentials, grant).await
        }
        outcome => outcome,
    }
}

async fn try_sign_in(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &PasswordGrant,
) -> Result<Tokens, GrantError> {
    let mut batch = Batch::default();
    let client = client::by_id(&mut batch, &credentials.id);
    let account = account::signing_in(&mut batch, &credentials.id, &grant.username);
    let stamp = take_stamp(cx, &mut batch, &client);
    let results = batch.commit(&cx.platform).await?;

    let client = credentials.check(cx, results.first(&client)?).await?;
    let kind = client.powers.signs_in.ok_or(GrantError::UnauthorizedClient)?;
    let scopes = choose_scopes(
        grant.scope.as_deref(),
        &client.powers.scopes,
        &client.powers.default_scopes,
    )?;
    let account = results.first(&account)?;
    let claim = Claim { kind, identity: &grant.username, account, client_id: &client.id };
    let proof = by_password(cx, claim, &grant.password).await?;

    let mut batch = Batch::default();
    if proof.account.password_hash.is_outdated() {
        batch.run(account::rehash(
            &proof.account,
            &PasswordHash::new(&grant.password, &cx.platform)?,
        ));
    }
    Ok(start_session(cx, batch, &proof, &client, scopes, results.one(&stamp)?).await?)
}

/// Commits `batch` with a new login session, unless a revocation since `stamp` has overtaken it.
async fn start_session(
    cx: &Context<impl Platform>,
    mut batch: Batch,
    Proof { account, attempt }: &Proof,
    client: &Client,
    scopes: Vec<String>,
    stamp: Stamp,
) -> Result<Tokens, Fault> {
    let (platform, config) = (&cx.platform, cx.config());
    let id = platform.new_id()?;
    let link = Link::new(0, platform.now_ms(), config.refresh_token_ttl, platform)?;
    let refresh_token = RefreshToken::first(&config.token_secret, id, &link, platform)?;
    let event = cx.event("sign_in").by(&account.subject()).on(&account.subject());
    let row = Session {
        id: id.to_string(),
        account_kind: account.kind,
        account_id: account.id.clone(),
        client_id: client.id.clone(),
        scopes: scopes.clone(),
        token_hash: refresh_token.hash(),
        link,
        address: event.address.clone().unwrap_or_else(|| cx.head.network()),
        created_at: event.at,
    };
    let subjects = [Subject::session(&row.id), account.subject(), client.subject()];
    let stamp = stamp.confirm(&mut batch, &subjects, event.at);
    let access =
        Access { account: Some(account), client, scopes, session_id: row.id.clone(), stamp };
    let tokens = access.sign(cx).await?;

    batch.run(session::insert(&row, stamp.position));
    attempt.succeed(&mut batch, event.at);
    batch.run(event.detail(json!({ "client_id": client.id, "session_id": row.id })).record());

    // Either write alone is harmless, because the token is handed out only after both.
    let stored = refresh_token.store(platform, &client.id, config.refresh_grace);
    let (committed, stored) = join(batch.commit(platform), stored).await;
    if let Err(fault) = committed.and(stored) {
        tidy(cx, [attempt.withdraw(), session::delete(&row.id)]).await;
        return Err(fault);
    }
    cx.log_token("token_issued", &tokens.claims);
    Ok(Tokens { refresh_token: Some(refresh_token.text().clone()), ..tokens })
}

/// Best effort: what these statements remove would also expire by itself.
async fn tidy(cx: &Context<impl Platform>, statements: [Statement; 2]) {
    let _ = cx.platform.transact(&statements).await;
}
