//! Proof by a passkey (Web Authentication §7), alone or after a password.

use edge_core::http::base_url::host_of;
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Constraint, sql};
use edge_core::text::encoding::{base64url, digest, from_base64url};
use edge_core::token::methods::Methods;
use edge_core::token::revocation::LogPosition;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::ProofError;
use super::evidence::{Evidence, FRESH_FOR, Owner};
use super::ticket::read_log_position;
use super::webauthn::{ALGORITHMS, Answer, raw_signature};
use crate::context::Context;
use crate::identity::account::Account;
use crate::identity::factor::{self, Factor, Type};
use crate::platform::Platform;
use crate::token::sealed::Seal;

const CHALLENGE: Seal = Seal("eaw1_");
const GET: &str = "webauthn.get";
const CREATE: &str = "webauthn.create";

/// Browsers offer passkeys only under a host name, on https or on this machine.
pub fn is_available(cx: &Context<impl Platform>) -> bool {
    let host = rp_id(cx);
    let is_name = host.ends_with(|last: char| last.is_ascii_alphabetic());
    is_name
        && (cx.head.origin.starts_with("https:")
            || host == "localhost"
            || host.ends_with(".localhost"))
}

fn rp_id(cx: &Context<impl Platform>) -> &str {
    host_of(&cx.head.origin)
}

/// Good for one ceremony in the browser that holds `binding`.
fn challenge(cx: &Context<impl Platform>, ceremony: &str, binding: &str) -> Result<String, Fault> {
    let (random, expires_at) =
        (base64url(&cx.platform.random::<16>()?), cx.platform.now() + FRESH_FOR);
    let text = CHALLENGE.close(
        &cx.config().token_secret,
        &[ceremony, binding].join(" "),
        &random,
        expires_at,
    );
    Ok(base64url(text.as_bytes()))
}

fn descriptors(factors: &[Factor]) -> Vec<Value> {
    let passkeys = factors.iter().filter(|factor| factor.r#type == Type::Passkey);
    passkeys.map(|passkey| json!({ "type": "public-key", "id": passkey.id })).collect()
}

/// For `navigator.credentials.get`. Without `factors` the passkey is the whole sign-in.
pub fn request_options(
    cx: &Context<impl Platform>,
    binding: &str,
    factors: Option<&[Factor]>,
) -> Result<Value, Fault> {
    Ok(json!({
        "challenge": challenge(cx, GET, binding)?,
        "rpId": rp_id(cx),
        "allowCredentials": descriptors(factors.unwrap_or_default()),
        "userVerification": if factors.is_some() { "preferred" } else { "required" },
    }))
}

/// For `navigator.credentials.create`.
pub fn creation_options(
    cx: &Context<impl Platform>,
    account: &Account,
    factors: &[Factor],
) -> Result<Value, Fault> {
    let subject = account.subject();
    Ok(json!({
        "challenge": challenge(cx, CREATE, subject.as_str())?,
        "rp": { "id": rp_id(cx), "name": cx.site_name() },
        "user": { "id": base64url(subject.as_str().as_bytes()), "name": account.identity, "displayName": account.identity },
        "pubKeyCredParams": ALGORITHMS.map(|alg| json!({ "type": "public-key", "alg": alg })),
        "excludeCredentials": descriptors(factors),
        "authenticatorSelection": { "residentKey": "preferred", "userVerification": "preferred" },
        "attestation": "none",
    }))
}

/// The checks that both ceremonies share. Gives the answer, and a batch that spends its challenge.
fn read(
    cx: &Context<impl Platform>,
    text: &str,
    ceremony: &str,
    binding: &str,
) -> Option<(Answer, Batch)> {
    let answer = Answer::parse(text).filter(|_| is_available(cx))?;
    let (client, data) = (&answer.client, &answer.data);
    let challenge = String::from_utf8(from_base64url(&client.challenge)?).ok()?;
    let binding = [ceremony, binding].join(" ");
    let (expires_at, _) = CHALLENGE.open::<String>(
        &cx.config().token_secret,
        &binding,
        &challenge,
        cx.platform.now(),
    )?;
    let is_ours = client.r#type == ceremony
        && client.origin == cx.head.origin
        && !client.cross_origin
        && data.rp_id_hash == *Sha256::digest(rp_id(cx))
        && data.is_user_present();

    let (mut batch, hash) = (Batch::default(), digest(&challenge));
    batch.require(
        Constraint::RowUnchanged,
        sql!("NOT EXISTS (SELECT 1 FROM spent_challenges WHERE hash = ?1)", hash),
    );
    // Kept past its expiry, for an isolate whose clock is behind.
    batch.run(sql!(
        "INSERT INTO spent_challenges (hash, expires_at) VALUES (?1, ?2)",
        hash,
        expires_at + FRESH_FOR
    ));
    is_ours.then_some((answer, batch))
}

fn methods_of(answer: &Answer) -> Methods {
    let mut methods = Methods::default();
    methods.add_factor(if answer.data.is_synced() { "swk" } else { "hwk" });
    methods
}

/// A passkey that `owner` has just made, as a factor to store (§7.1).
pub fn by_new_passkey(
    cx: &Context<impl Platform>,
    owner: Owner,
    text: &str,
) -> Option<(Evidence, Factor)> {
    let (answer, batch) = read(cx, text, CREATE, owner.account().subject().as_str())?;
    let more = Evidence { batch, ..Evidence::new(owner.account().clone(), methods_of(&answer)) };
    let verifies_user = answer.data.is_user_verified();
    let (id, key) = answer.data.credential.filter(|(id, _)| *id == answer.id)?;
    let factor = Factor {
        counter: answer.data.counter.into(),
        verifies_user,
        ..Factor::new(id, Type::Passkey, key, cx.platform.now())
    };
    Some((owner.into_evidence().and(more), factor))
}

/// §7.2. Without `earlier`, the authenticator must also have verified its user: that is the second factor.
pub async fn by_passkey(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    earlier: Option<Evidence>,
    text: &str,
    binding: &str,
) -> Result<(Evidence, LogPosition), ProofError> {
    let (answer, spend) = read(cx, text, GET, binding).ok_or(ProofError::InvalidCredentials)?;
    let mut batch = Batch::default();
    let (passkey, account) = factor::passkey(&mut batch, &answer.id);
    let log = read_log_position(cx, &mut batch, &account);
    let results = batch.commit(&cx.platform).await?;
    let (passkey, account) = results
        .first(&passkey)?
        .zip(results.first(&account)?)
        .ok_or(ProofError::InvalidCredentials)?;
    cx.concerns(&account.id);

    let (subject, counter) = (account.subject(), i64::from(answer.data.counter));
    let is_theirs = match (&earlier, &answer.user_handle) {
        (_, Some(handle)) if handle != subject.as_str().as_bytes() => false,
        (Some(earlier), _) => earlier.account.subject() == subject,
        // Whoever finds a key that has no PIN can give it one (`uvInitialized`).
        (None, handle) => {
            handle.is_some() && answer.data.is_user_verified() && passkey.verifies_user
        }
    };
    // A counter that goes back shows a copy of the key. Synced passkeys keep theirs at 0.
    let is_in_order = counter > passkey.counter || (counter == 0 && passkey.counter == 0);
    let is_good =
        is_theirs && is_in_order && account.kind == kind && is_signed(cx, &passkey, &answer).await;
    if !is_good || !account.is_active() {
        let cause = if is_good { "inactive" } else { "bad_passkey" };
        let event = cx.event("sign_in_failed").on(&subject).detail(json!({ "cause": cause }));
        cx.platform.transact(&[event.folded()]).await?;
        return Err(if is_good && kind == AccountKind::User {
            ProofError::InactiveUser
        } else {
            ProofError::InvalidCredentials
        });
    }
    let mut evidence = Evidence { batch: spend, ..Evidence::new(account, methods_of(&answer)) };
    passkey.require_unchanged(&mut evidence.batch);
    evidence.batch.run(passkey.record_use(counter, cx.platform.now()));
    if answer.data.is_user_verified() && !passkey.verifies_user {
        evidence.batch.run(passkey.record_verification());
    }
    let evidence = match earlier {
        Some(earlier) => earlier.and(evidence),
        None => evidence,
    };
    Ok((evidence, results.one(&log)?))
}

async fn is_signed(cx: &Context<impl Platform>, passkey: &Factor, answer: &Answer) -> bool {
    let Some(signature) = raw_signature(&passkey.secret, &answer.signature) else { return false };
    let message = [&answer.data_bytes[..], &Sha256::digest(&answer.client_bytes)].concat();
    cx.platform.is_signed(&passkey.secret, &message, &signature).await
}
