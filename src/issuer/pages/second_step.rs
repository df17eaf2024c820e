//! The rest of a sign-in: a second factor, or adding the first one, and then the session.

use edge_core::http::message::Response;
use edge_core::http::redirect::with_query;
use edge_core::identity::holds;
use edge_core::platform::Fault;
use edge_core::platform::sql::fetch;
use edge_core::text::secret::Secret;
use edge_core::token::revocation::LogPosition;
use maud::html;

use super::after_sign_in::AfterSignIn;
use super::factor_views::{code_field, offer_fields, passkey_button, recovery_page};
use super::form_error::{FormError, WRONG_CODE, WRONG_PASSKEY, form_page};
use super::form_token::Nonce;
use super::layout::hidden;
use super::paths::SIGN_IN_PATH;
use crate::account_changes::factors::{self, Added, Offer};
use crate::context::Context;
use crate::fields::{Fields, InputError};
use crate::grant::{GrantError, browser};
use crate::identity::account::Account;
use crate::identity::factor;
use crate::platform::Platform;
use crate::proof::evidence::{Evidence, Owner};
use crate::proof::one_time_code::by_code;
use crate::proof::{passkey, ticket};

/// Starts the browser's session if `evidence` is enough, and otherwise asks for what it lacks.
pub async fn advance(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    evidence: Evidence,
    log: LogPosition,
) -> Result<Response, Fault> {
    match evidence.complete(cx.config(), to.needs_second_factor()) {
        Ok(proof) => Ok(browser::start(cx, proof, log).await?.set_on(to.go_on())),
        Err((_, evidence)) => {
            let ticket = ticket::issue(cx, &evidence, log, &nonce.0).await?;
            Step { to, nonce, ticket: ticket.expose(), account: evidence.account() }
                .render(cx, None, None)
                .await
        }
    }
}

/// What a form gives as a factor.
pub enum Given {
    Passkey(String),
    /// With the sealed seed, if the code is a first one.
    Code(Secret, Option<String>),
}

impl Given {
    pub fn read(fields: &Fields) -> Result<Self, InputError> {
        Ok(match fields.parameter("passkey")? {
            Some(answer) => Self::Passkey(answer),
            None => Self::Code(
                Secret::new(fields.parameter("otp")?.unwrap_or_default()),
                fields.parameter("seed")?,
            ),
        })
    }

    pub fn seed(&self) -> Option<&str> {
        if let Self::Code(_, seed) = self { seed.as_deref() } else { None }
    }

    pub fn problem(&self, error: GrantError) -> FormError {
        FormError::of(
            error,
            if matches!(self, Self::Passkey(_)) { WRONG_PASSKEY } else { WRONG_CODE },
        )
    }

    /// Adds it to the account. It has just been used, so the browser's new session has a second factor.
    pub async fn enrol(
        &self,
        cx: &Context<impl Platform>,
        to: &AfterSignIn,
        owner: Owner,
        log: LogPosition,
    ) -> Result<Response, GrantError> {
        let Added { recovery_codes, evidence } = match self {
            Self::Passkey(answer) => factors::add_passkey(cx, owner, answer).await?,
            Self::Code(code, seed) => {
                let offer = Offer::new(cx, owner.account(), seed.as_deref())?
                    .ok_or(GrantError::InvalidCredentials)?;
                factors::add_totp(cx, owner, &offer, code).await?
            }
        };
        let proof = evidence
            .complete(cx.config(), to.needs_second_factor())
            .map_err(|_| GrantError::InvalidCredentials)?;
        let signed_in = browser::start(cx, proof, log).await;
        if recovery_codes.is_empty() {
            return Ok(signed_in?.set_on(to.go_on()));
        }
        // The codes are stored and cannot be shown again, so a fault here only costs another sign-in.
        let response = recovery_page(cx, &recovery_codes, &to.return_to);
        Ok(signed_in.into_iter().fold(response, |response, signed_in| signed_in.set_on(response)))
    }
}

/// An error sends the person back to the first step.
pub async fn submit(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    ticket: &str,
    fields: &Fields,
) -> Result<Response, FormError> {
    let redeemed = ticket::redeem(cx, ticket, &nonce.0)
        .await?
        .filter(|(evidence, _)| evidence.account().kind == to.kind());
    let (evidence, log) = redeemed.ok_or_else(FormError::stale)?;
    let (account, given) = (evidence.account().clone(), Given::read(fields)?);
    let outcome = if account.has_factor() {
        prove(cx, to, nonce, evidence, log, &given).await
    } else {
        given.enrol(cx, to, evidence.into_owner().ok_or_else(FormError::stale)?, log).await
    };
    match outcome {
        Ok(response) => Ok(response),
        Err(error) => Ok(Step { to, nonce, ticket, account: &account }
            .render(cx, given.seed(), Some(&given.problem(error)))
            .await?),
    }
}

async fn prove(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    evidence: Evidence,
    log: LogPosition,
    given: &Given,
) -> Result<Response, GrantError> {
    let evidence = match given {
        Given::Passkey(answer) => {
            passkey::by_passkey(cx, to.kind(), Some(evidence), answer, &nonce.0).await?.0
        }
        Given::Code(code, _) => by_code(cx, evidence, code).await?,
    };
    Ok(advance(cx, to, nonce, evidence, log).await?)
}

struct Step<'a> {
    to: &'a AfterSignIn,
    nonce: &'a Nonce,
    ticket: &'a str,
    account: &'a Account,
}

impl Step<'_> {
    async fn render(
        &self,
        cx: &Context<impl Platform>,
        seed: Option<&str>,
        problem: Option<&FormError>,
    ) -> Result<Response, Fault> {
        let Self { to, nonce, ticket, account } = *self;
        let has_passkeys = passkey::is_available(cx);
        let (title, lead, inputs) = if account.has_factor() {
            let mut options = None;
            if has_passkeys && holds(&account.factors, "passkey") {
                let factors = fetch(&cx.platform, |batch| factor::of(batch, account)).await?;
                options = Some(passkey::request_options(cx, &nonce.0, Some(&factors))?);
            }
            let has_app = holds(&account.factors, "totp");
            let inputs = html! {
                (code_field(if has_app { "Code" } else { "Recovery code" }, problem))
                button type="submit" { "Continue" }
                @if let Some(options) = &options { (passkey_button("Use a passkey", options)) }
            };
            let lead = if has_app {
                "Enter the code from your authenticator app, or one of your recovery codes."
            } else {
                "Use your passkey, or enter one of your recovery codes."
            };
            ("One more step", lead, inputs)
        } else {
            let offer = Offer::new(cx, account, seed)?;
            let options =
                has_passkeys.then(|| passkey::creation_options(cx, account, &[])).transpose()?;
            let inputs = html! {
                @if let Some(offer) = &offer { (offer_fields(offer, problem)) }
                @if let Some(options) = &options { (passkey_button("Add a passkey", options)) }
                @if offer.is_none() && options.is_none() { p role="alert" { "None can be added at this address. Tell the people who run this site." } }
            };
            ("Add a second factor", "A password alone is not enough here.", inputs)
        };
        let form = html! {
            form method="post" action=(SIGN_IN_PATH) {
                (nonce.fields(cx, Some(&to.return_to))) (hidden(&[("ticket", Some(ticket))])) (inputs)
            }
            p.aside {
                "Signing in as " (account.identity) ". "
                a href=(with_query(&to.by_way_of(SIGN_IN_PATH), &[("prompt", Some("login"))])) { "Use another account" }
            }
        };
        Ok(nonce.set_on(cx, form_page(cx, title, &html! { p { (lead) } }, problem, &form)))
    }
}
