//! Proof by password.

use edge_core::identity::{AccountKind, Subject, identity_key};
use edge_core::platform::Fault;
use edge_core::platform::sql::Batch;
use edge_core::text::encoding::base64url;
use edge_core::text::secret::Secret;
use edge_core::token::methods::Methods;
use serde_json::json;

use super::evidence::Evidence;
use super::throttle::Attempt;
use super::{ProofError, undo};
use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::identity::password::PasswordHash;
use crate::platform::Platform;

/// Someone who claims an identity, and the account that has it, if any.
pub struct Claim<'a> {
    pub kind: AccountKind,
    pub identity: &'a str,
    pub account: Option<Account>,
    pub client_id: &'a str,
}

/// Takes the same steps, one slow hash among them, whether or not the account exists.
pub async fn by_password(
    cx: &Context<impl Platform>,
    claim: Claim<'_>,
    password: &Secret,
) -> Result<Evidence, ProofError> {
    let known =
        claim.account.as_ref().inspect(|account| cx.concerns(&account.id)).map(Account::subject);
    let attempt = Attempt::begin(cx, known.clone().unwrap_or_else(|| stranger(cx, &claim))).await?;
    let hash = claim
        .account
        .as_ref()
        .map_or_else(PasswordHash::decoy, |found| found.password_hash.clone());
    let matches = hash.verify(password, &cx.platform)?;

    let now = cx.platform.now();
    let failure = attempt.fail(now, cx.config().limits.failure_window);
    let (settlement, cause, error) = match claim.account {
        Some(account) if matches && account.is_active() => {
            return Ok(accept(cx, account, password, &attempt)?);
        }
        Some(_) if matches && claim.kind == AccountKind::User => {
            (attempt.withdraw(), "inactive", ProofError::InactiveUser)
        }
        Some(_) if matches => (failure, "inactive", ProofError::InvalidCredentials),
        Some(_) => (failure, "wrong_password", ProofError::InvalidCredentials),
        None => (failure, "unknown_account", ProofError::InvalidCredentials),
    };
    let mut event =
        cx.event("sign_in_failed").detail(json!({ "cause": cause, "client_id": claim.client_id }));
    event.target = known;
    let mut batch = Batch::default();
    batch.run(settlement);
    batch.run(event.folded());
    undo::commit(cx, &batch).await?;
    Err(error)
}

/// Makes `evidence` fresh.
pub async fn confirm(
    cx: &Context<impl Platform>,
    evidence: Evidence,
    password: &Secret,
    client_id: &str,
) -> Result<Evidence, ProofError> {
    let account = evidence.account();
    let claim = Claim {
        kind: account.kind,
        identity: &account.identity,
        account: Some(account.clone()),
        client_id,
    };
    let more = by_password(cx, claim, password).await?;
    Ok(evidence.and(more))
}

/// A right password eases the throttle on passwords and renews an old hash, whatever else is lacking.
fn accept(
    cx: &Context<impl Platform>,
    account: Account,
    password: &Secret,
    attempt: &Attempt,
) -> Result<Evidence, Fault> {
    let mut evidence = Evidence::new(account, Methods::password());
    if evidence.account.password_hash.is_outdated() {
        evidence
            .batch
            .run(account::rehash(&evidence.account, &PasswordHash::new(password, &cx.platform)?));
    }
    attempt.succeed(&mut evidence.batch, cx.platform.now());
    Ok(evidence)
}

/// People type passwords into the name field, so an unknown name is stored only under a keyed hash.
fn stranger(cx: &Context<impl Platform>, claim: &Claim<'_>) -> Subject {
    let name = claim.kind.subject(&identity_key(claim.identity));
    Subject::new(
        "unknown",
        &base64url(&cx.config().token_secret.derive("throttle", name.as_str().as_bytes())),
    )
}
