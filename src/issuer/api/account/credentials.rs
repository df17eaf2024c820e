//! An owner's authenticator app, recovery codes and address, for apps that draw their own screens.

use edge_core::http::message::Response;
use edge_core::text::secret::Secret;
use edge_core::token::error::TokenError;
use serde_json::json;

use super::by_mail;
use crate::account_changes::factors::{self, Offer, Removal};
use crate::account_changes::links::LinkRequest;
use crate::api::actor::{Actor, forbidden};
use crate::api::endpoint::CredentialChange;
use crate::api::error::ApiError;
use crate::api::request::Request;
use crate::api::wire::accounts::CURRENT_PASSWORD;
use crate::api::wire::credentials::ADDRESS;
use crate::api::wire::tokens::OTP;
use crate::context::Context;
use crate::fields::Fields;
use crate::identity::factor::Type;
use crate::platform::Platform;
use crate::proof::evidence::{Evidence, Owner};
use crate::proof::one_time_code::by_code;
use crate::proof::{password, throttle, ticket};

pub async fn serve(
    cx: &Context<impl Platform>,
    action: CredentialChange,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let (evidence, client_id) = identify(cx, action).await?;
    let (fields, account) = (request.fields()?, evidence.account().clone());
    let owner = async |evidence| {
        // Each costs a hash, and most a mail.
        throttle::limit_network(cx, "credentials")
            .await
            .map_err(ApiError::of_proof("current_password"))?;
        prove_owner(cx, evidence, &fields, &client_id).await
    };
    match action {
        CredentialChange::OfferTotp => {
            let offer =
                Offer::new(cx, &account, None)?.ok_or_else(|| ApiError::no_such("endpoint"))?;
            factors::keep_pending(cx, owner(evidence).await?, &offer).await?;
            Ok(Response::json(
                200,
                &json!({ "secret": offer.secret.expose(), "uri": offer.uri.expose() }),
            ))
        }
        CredentialChange::ConfirmTotp => {
            let added = factors::confirm_pending(cx, evidence, &OTP.require(&fields)?)
                .await
                .map_err(ApiError::of_proof("otp"))?;
            let none = || {
                ApiError::Invalid(
                    "No authenticator app is waiting for its first code. Ask for a new secret."
                        .to_owned(),
                )
            };
            Ok(show(&added.ok_or_else(none)?.recovery_codes))
        }
        CredentialChange::RemoveTotp => {
            match factors::remove(cx, owner(evidence).await?, &|factor| factor.r#type == Type::Totp)
                .await?
            {
                Removal::Done => Ok(Response::empty(204)),
                Removal::NoSuchFactor => {
                    Err(ApiError::Conflict("The account has no authenticator app."))
                }
                Removal::LastRequired => Err(ApiError::Conflict(
                    "The account's role needs a second factor. Add another first.",
                )),
            }
        }
        CredentialChange::ReplaceRecoveryCodes if !account.has_factor() => {
            Err(ApiError::Conflict("The account has no second factor."))
        }
        CredentialChange::ReplaceRecoveryCodes => {
            Ok(show(&factors::replace_recovery_codes(cx, owner(evidence).await?).await?))
        }
        CredentialChange::ChangeAddress => {
            ADDRESS.require(&fields)?;
            by_mail::ask(cx, LinkRequest::NewAddress(Box::new(owner(evidence).await?)), request)
                .await
        }
    }
}

/// By an access token or, to add a first factor, by the ticket that a sign-in gave in place of one.
async fn identify(
    cx: &Context<impl Platform>,
    action: CredentialChange,
) -> Result<(Evidence, String), ApiError> {
    let enrols = matches!(action, CredentialChange::OfferTotp | CredentialChange::ConfirmTotp);
    if let Some(text) =
        cx.head.credentials("bearer").filter(|text| enrols && ticket::is_ticket(text))
    {
        let redeemed = ticket::redeem(cx, text, "")
            .await?
            .filter(|(evidence, _)| !evidence.account().has_factor());
        return Ok((redeemed.ok_or(TokenError::Invalid("dead ticket"))?.0, String::new()));
    }
    let actor = Actor::identify(cx).await?;
    Ok((actor.evidence().ok_or(forbidden("a machine client has no account"))?, actor.client.id))
}

pub(super) async fn prove_owner(
    cx: &Context<impl Platform>,
    evidence: Evidence,
    fields: &Fields,
    client_id: &str,
) -> Result<Owner, ApiError> {
    let (current, code) = (CURRENT_PASSWORD.require(fields)?, OTP.read(fields)?);
    let needs_code = evidence.skips_factor();
    if needs_code && code.is_none() {
        return Err(TokenError::OneFactor.into());
    }
    let mut evidence = password::confirm(cx, evidence, &current, client_id)
        .await
        .map_err(ApiError::of_proof("current_password"))?;
    if let Some(code) = code.filter(|_| needs_code) {
        evidence = by_code(cx, evidence, &code).await.map_err(ApiError::of_proof("otp"))?;
    }
    Ok(evidence.into_owner().ok_or(TokenError::OneFactor)?)
}

fn show(recovery_codes: &[Secret]) -> Response {
    Response::json(
        200,
        &json!({ "recovery_codes": recovery_codes.iter().map(Secret::expose).collect::<Vec<_>>() }),
    )
}
