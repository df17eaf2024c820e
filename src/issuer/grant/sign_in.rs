//! The password grant. Three round trips: read, take a throttle place, start the login session.
//! A second factor adds two.

use edge_core::platform::sql::Batch;
use edge_core::text::secret::Secret;

use super::client_auth::ClientCredentials;
use super::scopes::{RequestedAccess, ScopeLimits};
use super::start::Start;
use super::{GrantError, Tokens, read_log_position, retry_after_race};
use crate::context::Context;
use crate::identity::{account, client};
use crate::platform::Platform;
use crate::proof::evidence::MissingFactor;
use crate::proof::one_time_code::by_code;
use crate::proof::password::{Claim, by_password};
use crate::proof::{throttle, ticket};

pub struct PasswordGrant {
    pub username: String,
    pub password: Secret,
    pub otp: Option<Secret>,
}

pub async fn sign_in(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &PasswordGrant,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    throttle::limit_network(cx, "sign-in").await?;
    retry_after_race(cx, async || try_sign_in(cx, credentials, grant, asked).await).await
}

async fn try_sign_in(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    grant: &PasswordGrant,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    let mut batch = Batch::default();
    let client = client::by_id(&mut batch, &credentials.id);
    let account = account::signing_in(&mut batch, &credentials.id, &grant.username);
    let log = read_log_position(cx, &mut batch, &client);
    let results = batch.commit(&cx.platform).await?;

    let client = credentials.check(cx, results.first(&client)?).await?;
    let kind = client
        .permissions
        .signs_in
        .filter(|_| client.permissions.password_grant)
        .ok_or(GrantError::UnauthorizedClient)?;
    let granted = ScopeLimits::new(cx, &client, asked, None)?.choose(asked.scope.as_deref())?;
    let account = results.first(&account)?;
    let claim = Claim { kind, identity: &grant.username, account, client_id: &client.id };
    let mut evidence = by_password(cx, claim, &grant.password).await?;
    if let Some(code) = grant.otp.as_ref().filter(|_| evidence.account().has_factor()) {
        evidence = by_code(cx, evidence, code).await?;
    }
    let log = results.one(&log)?;
    let proof = match evidence.complete(cx.config(), false) {
        Ok(proof) => proof,
        Err((missing_factor, evidence)) => {
            let ticket = ticket::issue(cx, &evidence, log, "").await?;
            return Err(if missing_factor == MissingFactor::Factor {
                GrantError::FactorRequired
            } else {
                GrantError::EnrolmentRequired(ticket)
            });
        }
    };
    let id = cx.platform.new_id()?;
    Ok(Start { id, proof, client: &client, granted, log, browser: None, nonce: None }
        .commit(cx)
        .await?)
}
