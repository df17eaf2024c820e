//! Proof by an authenticator app's code, or by a recovery code. Each works once.

use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, fetch};
use edge_core::text::encoding::equal_in_constant_time;
use edge_core::text::secret::Secret;
use edge_core::token::methods::ONE_TIME_CODE;
use serde_json::json;

use super::evidence::{Evidence, SpentCode};
use super::throttle::Attempt;
use super::{ProofError, undo};
use crate::context::Context;
use crate::identity::factor::{self, Factor, Type};
use crate::identity::totp::{Seed, tidy};
use crate::platform::Platform;

const TOTP_DIGITS: usize = 6;

/// Adds one of the account's codes to `evidence`.
pub async fn by_code(
    cx: &Context<impl Platform>,
    mut evidence: Evidence,
    code: &Secret,
) -> Result<Evidence, ProofError> {
    let attempt = begin(cx, &evidence).await?;
    let factors = fetch(&cx.platform, |batch| factor::of(batch, &evidence.account)).await?;
    let (code, now) = (tidy(code), cx.platform.now());
    let used = if code.expose().len() == TOTP_DIGITS {
        match factors.into_iter().find(|factor| factor.r#type == Type::Totp) {
            Some(totp) => {
                let step = seed_of(cx, &evidence, &totp)?.step_of(code.expose(), now);
                step.filter(|step| *step > totp.counter).map(|step| SpentCode {
                    factor: totp,
                    step: Some(step),
                    event: None,
                })
            }
            None => None,
        }
    } else {
        let (id, subject) =
            (factor::recovery_id(&evidence.account, &code), evidence.account.subject());
        let is_it = |factor: &Factor| {
            factor.r#type == Type::RecoveryCode && equal_in_constant_time(&factor.id, &id)
        };
        let event = Some(cx.event("recovery_code_used").by(&subject).on(&subject));
        factors.into_iter().find(is_it).map(|factor| SpentCode { factor, step: None, event })
    };
    let Some(spent) = used else { return Err(fail(cx, &evidence, &attempt).await) };
    let SpentCode { factor, step, event } = &spent;
    factor.require_unchanged(&mut evidence.batch);
    evidence.batch.run(step.map_or_else(|| factor.delete(), |step| factor.record_use(step, now)));
    event.iter().for_each(|event| evidence.batch.run(event.record()));
    Ok(succeed(Evidence { spent: Some(Box::new(spent)), ..evidence }, &attempt))
}

/// The first code of a seed that is about to become a factor, and its time step.
pub async fn by_first_code(
    cx: &Context<impl Platform>,
    evidence: Evidence,
    pending: &Factor,
    code: &Secret,
) -> Result<(Evidence, i64), ProofError> {
    let seed = seed_of(cx, &evidence, pending)?;
    let attempt = begin(cx, &evidence).await?;
    match seed.step_of(tidy(code).expose(), cx.platform.now()) {
        Some(step) => Ok((succeed(evidence, &attempt), step)),
        None => Err(fail(cx, &evidence, &attempt).await),
    }
}

fn seed_of(
    cx: &Context<impl Platform>,
    evidence: &Evidence,
    factor: &Factor,
) -> Result<Seed, Fault> {
    let key = cx.memory.seed_key.as_ref();
    key.and_then(|key| Seed::open(key, &evidence.account.subject(), &factor.secret)).ok_or_else(
        || Fault::Runtime("FACTOR_SECRET is not the one that sealed this account's seed".into()),
    )
}

async fn begin(cx: &Context<impl Platform>, evidence: &Evidence) -> Result<Attempt, ProofError> {
    Attempt::begin_at_code(cx, &evidence.account.subject()).await
}

fn succeed(mut evidence: Evidence, attempt: &Attempt) -> Evidence {
    evidence.batch.run(attempt.withdraw());
    evidence.methods.add_factor(ONE_TIME_CODE);
    Evidence { is_fresh: true, ..evidence }
}

async fn fail(cx: &Context<impl Platform>, evidence: &Evidence, attempt: &Attempt) -> ProofError {
    let event = cx
        .event("sign_in_failed")
        .on(&evidence.account.subject())
        .detail(json!({ "cause": "wrong_code" }));
    // The place that a right password took is given back in the same write.
    let mut batch = Batch::default();
    cx.undo.borrow().iter().for_each(|statement| batch.run(statement.clone()));
    batch.run(attempt.fail(cx.platform.now(), cx.config().limits.failure_window));
    batch.run(event.folded());
    undo::commit(cx, &batch).await.map_or_else(Into::into, |_| ProofError::InvalidCredentials)
}
