//! Adding and removing second factors.

use edge_core::http::redirect::component;
use edge_core::identity::effective_roles;
use edge_core::platform::Fault;
use edge_core::platform::sql::{Constraint, fetch};
use edge_core::text::secret::Secret;
use edge_core::token::methods::Methods;
use serde_json::json;

use super::change::Change;
use crate::context::Context;
use crate::device::device;
use crate::identity::account::Account;
use crate::identity::factor::{self, Factor, Type};
use crate::identity::totp::Seed;
use crate::mail::email::Email;
use crate::mail::notify;
use crate::platform::Platform;
use crate::proof::evidence::{Evidence, FRESH_FOR, Owner};
use crate::proof::one_time_code::by_first_code;
use crate::proof::passkey::by_new_passkey;
use crate::proof::{ProofError, throttle, undo};
use crate::token::mail_link::{self, Purpose};

/// A seed on its way to an authenticator app.
pub struct Offer {
    pub secret: Secret,
    pub uri: Secret,
    pub sealed: String,
}

impl Offer {
    /// The seed that `sealed` holds, or else a new one. `None` without `FACTOR_SECRET`.
    pub fn new(
        cx: &Context<impl Platform>,
        account: &Account,
        sealed: Option<&str>,
    ) -> Result<Option<Self>, Fault> {
        let (Some(key), subject) = (&cx.memory.seed_key, account.subject()) else {
            return Ok(None);
        };
        let kept = sealed.and_then(|text| Seed::open(key, &subject, text));
        let seed = kept.map_or_else(|| Seed::generate(&cx.platform), Ok)?;
        // An app splits the label at its colon.
        let [site, name] =
            [cx.site_name(), &account.identity].map(|text| component(&text.replace(':', " ")));
        let secret = seed.base32();
        let uri = Secret::new(format!(
            "otpauth://totp/{site}:{name}?secret={}&issuer={site}",
            secret.expose()
        ));
        Ok(Some(Self { secret, uri, sealed: seed.seal(key, &subject, &cx.platform)? }))
    }
}

/// For an app, which sends only the code back. A page carries the sealed seed in its form instead.
pub async fn keep_pending(
    cx: &Context<impl Platform>,
    owner: Owner,
    offer: &Offer,
) -> Result<(), Fault> {
    let (mut evidence, now) = (owner.into_evidence(), cx.platform.now());
    let mut change = Change::by_owner(cx, &mut evidence);
    let account = evidence.account();
    let pending = Factor {
        expires_at: Some(now + FRESH_FOR),
        ..Factor::totp(account, Type::PendingTotp, offer.sealed.clone(), now)
    };
    factor::require_any(&mut change.batch, account, account.has_factor());
    change.batch.run(pending.delete());
    change.batch.run(factor::insert(account, &[pending]));
    change.commit("totp_offered", Some(&account.subject()), json!({})).await.map(drop)
}

pub struct Added {
    /// To be shown once. None if the account keeps those that it had.
    pub recovery_codes: Vec<Secret>,
    /// With the new factor among its methods.
    pub evidence: Evidence,
}

/// `None` if no seed is pending. Whoever has its code got it from an [`Owner`].
pub async fn confirm_pending(
    cx: &Context<impl Platform>,
    mut evidence: Evidence,
    code: &Secret,
) -> Result<Option<Added>, ProofError> {
    let factors = fetch(&cx.platform, |batch| factor::of(batch, evidence.account())).await?;
    let is_pending = |factor: &Factor| {
        factor.r#type == Type::PendingTotp && factor.expires_at > Some(cx.platform.now())
    };
    let Some(pending) = factors.into_iter().find(is_pending) else { return Ok(None) };
    pending.require_unchanged(&mut evidence.batch);
    store_totp(cx, evidence, pending, code).await.map(Some)
}

pub async fn add_totp(
    cx: &Context<impl Platform>,
    owner: Owner,
    offer: &Offer,
    code: &Secret,
) -> Result<Added, ProofError> {
    let pending =
        Factor::totp(owner.account(), Type::PendingTotp, offer.sealed.clone(), cx.platform.now());
    store_totp(cx, owner.into_evidence(), pending, code).await
}

async fn store_totp(
    cx: &Context<impl Platform>,
    evidence: Evidence,
    pending: Factor,
    code: &Secret,
) -> Result<Added, ProofError> {
    let (evidence, step) = by_first_code(cx, evidence, &pending, code).await?;
    let totp = Factor {
        counter: step,
        ..Factor::totp(evidence.account(), Type::Totp, pending.secret, cx.platform.now())
    };
    Ok(store(cx, evidence, totp).await?)
}

/// `answer` is the browser's, as JSON.
pub async fn add_passkey(
    cx: &Context<impl Platform>,
    owner: Owner,
    answer: &str,
) -> Result<Added, ProofError> {
    let (evidence, passkey) =
        by_new_passkey(cx, owner, answer).ok_or(ProofError::InvalidCredentials)?;
    match store(cx, evidence, Factor { name: device(&cx.head).unwrap_or_default(), ..passkey })
        .await
    {
        Err(fault) if fault.is_duplicate() || fault.broke(Constraint::WithinLimit) => {
            Err(ProofError::InvalidCredentials)
        }
        outcome => Ok(outcome?),
    }
}

async fn store(
    cx: &Context<impl Platform>,
    mut evidence: Evidence,
    factor: Factor,
) -> Result<Added, Fault> {
    let mut change = Change::by_owner(cx, &mut evidence);
    let (account, r#type) = (evidence.account(), factor.r#type);
    // Who proved enough for an account without a factor has not for one that got one meanwhile.
    factor::require_any(&mut change.batch, account, account.has_factor());
    if r#type == Type::Passkey {
        factor::require_room_for_passkey(&mut change.batch, account);
    }
    let replaced: &[Type] =
        if r#type == Type::Totp { &[Type::Totp, Type::PendingTotp] } else { &[Type::PendingTotp] };
    change.batch.run(factor::delete_of(account, replaced));
    change.batch.run(factor::insert(account, &[factor]));
    change.batch.run(mail_link::delete_of(&[account.subject()], Some(Purpose::NewAddress)));
    let recovery_codes = if r#type == Type::Totp || !account.has_factor() {
        factor::new_recovery_codes(&mut change.batch, account, cx.platform.now(), &cx.platform)?
    } else {
        Vec::new()
    };
    change.commit("factor_added", Some(&account.subject()), json!({ "type": r#type })).await?;
    notify(cx, account, &Email::FactorAdded(noun(r#type)));
    Ok(Added { recovery_codes, evidence })
}

fn noun(r#type: Type) -> &'static str {
    if r#type == Type::Passkey { "A passkey" } else { "An authenticator app" }
}

pub enum Removal {
    Done,
    NoSuchFactor,
    /// The account's role demands one, and the next would be added on the password alone.
    LastRequired,
}

pub async fn remove(
    cx: &Context<impl Platform>,
    owner: Owner,
    is_it: &dyn Fn(&Factor) -> bool,
) -> Result<Removal, Fault> {
    let mut evidence = owner.into_evidence();
    let mut change = Change::by_owner(cx, &mut evidence);
    let account = evidence.account();
    let mut factors = fetch(&cx.platform, |batch| factor::of(batch, account)).await?;
    factors.retain(|factor| matches!(factor.r#type, Type::Totp | Type::Passkey));
    let is_required =
        cx.config().asks_more_than(&Methods::default(), &effective_roles(&account.roles));
    let factor = match factors.iter().find(|factor| is_it(factor)) {
        Some(factor) if factors.len() > 1 || !is_required => factor,
        found => {
            undo::commit(cx, &change.batch).await?;
            return Ok(found.map_or(Removal::NoSuchFactor, |_| Removal::LastRequired));
        }
    };
    factor.require_present(&mut change.batch);
    change.batch.run(factor.delete());
    change.batch.run(factor::tidy_after_removal(account));
    if is_required {
        factor::require_any(&mut change.batch, account, true);
    }
    let outcome = change
        .commit("factor_removed", Some(&account.subject()), json!({ "type": factor.r#type }))
        .await;
    if outcome.as_ref().is_err_and(Fault::is_race) {
        let left = fetch(&cx.platform, |batch| factor::of(batch, account)).await?;
        if left.iter().all(|other| other.id != factor.id) {
            return Ok(Removal::NoSuchFactor);
        }
    }
    outcome?;
    notify(cx, account, &Email::FactorRemoved(noun(factor.r#type)));
    Ok(Removal::Done)
}

/// For an account that has a factor.
pub async fn replace_recovery_codes(
    cx: &Context<impl Platform>,
    owner: Owner,
) -> Result<Vec<Secret>, Fault> {
    let mut evidence = owner.into_evidence();
    let mut change = Change::by_owner(cx, &mut evidence);
    let account = evidence.account();
    factor::require_any(&mut change.batch, account, true);
    let codes =
        factor::new_recovery_codes(&mut change.batch, account, cx.platform.now(), &cx.platform)?;
    change.commit("recovery_codes_replaced", Some(&account.subject()), json!({})).await?;
    notify(cx, account, &Email::RecoveryCodesReplaced);
    Ok(codes)
}

/// For an admin, when the owner has lost them. The lost device may be signed in, so sessions end.
pub async fn clear(
    cx: &Context<impl Platform>,
    mut change: Change<'_, impl Platform>,
    account: &Account,
) -> Result<(), Fault> {
    let removed = factor::delete_all(&mut change.batch, account);
    change.batch.run(throttle::clear(&throttle::codes_of(&account.subject())));
    change.end_sessions(account.kind, &[&account.id]);
    let results = change
        .commit("factors_cleared", Some(&account.subject()), json!({ "types": account.factors }))
        .await?;
    if results.count(&removed)? > 0 && account.has_factor() {
        notify(cx, account, &Email::FactorsCleared);
    }
    Ok(())
}
