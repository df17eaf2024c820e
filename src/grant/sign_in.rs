//! The password grant. Three round trips: read, take a throttle place, start the login session.

use super::client_auth::ClientCredentials;
use super::start::Start;
use super::{GrantError, Tokens, choose_scopes, take_stamp};
use crate::context::Context;
use crate::identity::password::PasswordHash;
use crate::identity::{account, client};
use crate::platform::sql::{Batch, Rule};
use crate::platform::{Fault, Platform};
use crate::proof::password::{Claim, Proof, by_password};
use crate::proof::throttle;
use crate::text::secret::Secret;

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
    again_if_overtaken(async || try_sign_in(cx, credentials, grant).await).await
}

/// If what `attempt` read changed before it could write, judges again by what holds now.
pub(super) async fn again_if_overtaken<T>(
    attempt: impl AsyncFn() -> Result<T, GrantError>,
) -> Result<T, GrantError> {
    let mut is_first = true;
    loop {
        match attempt().await {
            Err(GrantError::Unavailable(fault)) if is_first && fault.broke(Rule::RowUnchanged) => {
                is_first = false
            }
            outcome => return outcome,
        }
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
    let kind = client
        .powers
        .signs_in
        .filter(|_| client.powers.password_grant)
        .ok_or(GrantError::UnauthorizedClient)?;
    let scopes = choose_scopes(
        grant.scope.as_deref(),
        &client.powers.scopes,
        &client.powers.default_scopes,
    )?;
    let account = results.first(&account)?;
    let claim = Claim { kind, identity: &grant.username, account, client_id: &client.id };
    let proof = by_password(cx, claim, &grant.password).await?;

    let start = Start {
        id: cx.platform.new_id()?,
        account: &proof.account,
        client: &client,
        scopes,
        stamp: results.one(&stamp)?,
        browser: None,
        nonce: None,
    };
    Ok(start.commit(cx, settle(cx, &proof, &grant.password)?, proof.attempt.withdraw()).await?)
}

/// A batch with what follows from a right password: the throttle is eased and an old hash renewed.
pub(super) fn settle(
    cx: &Context<impl Platform>,
    proof: &Proof,
    password: &Secret,
) -> Result<Batch, Fault> {
    let mut batch = Batch::default();
    if proof.account.password_hash.is_outdated() {
        batch.run(account::rehash(&proof.account, &PasswordHash::new(password, &cx.platform)?));
    }
    proof.attempt.succeed(&mut batch, cx.platform.now());
    Ok(batch)
}
