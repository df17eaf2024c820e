//! Whether a user lets someone else's app have part of their account.

use edge_core::http::redirect::CONSENT_PATH;
use edge_core::http::redirect::{receiver, with_query};
use edge_core::identity::holds;
use edge_core::platform::sql::{Batch, Slot, fetch, fetch_one};
use serde::de::IgnoredAny;
use serde_json::json;

use super::error::AuthorizationError;
use super::request::{AuthorizationRequest, Prompt};
use crate::account_changes::change::Change;
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::fields::Fields;
use crate::identity::client::Client;
use crate::identity::consent::{self, Key};
use crate::identity::registration;
use crate::mail::email::Email;
use crate::platform::Platform;

/// Where the browser is with its authorization request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Arriving,
    Reading,
    Deciding,
}

/// Tells whether the consent form that was sent is one that we showed to this browser session.
pub type FormCheck<'a> = &'a dyn Fn(&BrowserSession) -> bool;

/// What the consent page has to say besides the request.
pub struct Question {
    pub is_allowed_already: bool,
    pub obstacle: Option<Obstacle>,
}

/// Why the person's answer was not taken.
pub enum Obstacle {
    StaleForm,
    TooManyConsents,
}

pub struct Approval {
    /// To be committed with the code.
    pub batch: Batch,
    /// For the owner, unless the query finds that the app had been allowed before.
    pub notice: Option<(Email, Slot<IgnoredAny>)>,
}

pub enum ConsentOutcome {
    Allowed(Approval),
    /// The browser has to go to the consent page first.
    Redirect(String),
    Ask(Question),
    /// The app wanted no page shown.
    Missing,
    Refused,
}

pub async fn settle(
    cx: &Context<impl Platform>,
    stage: Stage,
    is_our_form: FormCheck<'_>,
    fields: &Fields,
    client: &Client,
    request: &AuthorizationRequest<'_>,
    browser: &BrowserSession,
) -> Result<ConsentOutcome, AuthorizationError> {
    // Its batch fails if the session ends first, so nothing allowed here outlives a reset.
    let mut evidence = browser.evidence(cx);
    // For an app of our own, the admin who registered it has decided.
    if !client.permissions.third_party {
        return Ok(ConsentOutcome::Allowed(Approval { batch: evidence.batch, notice: None }));
    }
    let (terms, now) = (&request.terms, cx.platform.now());
    let resource = terms.resource.as_deref().unwrap_or("");
    let key = Key {
        user_id: &browser.account.id,
        client_id: &client.id,
        resource,
        receiver: receiver(&terms.redirect_uri),
    };
    let earlier =
        fetch_one(&cx.platform, |batch| key.find(batch)).await?.map(|consent| consent.scopes);
    let is_covered = earlier
        .as_ref()
        .is_some_and(|granted| terms.scopes.iter().all(|scope| holds(granted, scope)));
    let approving = |mut batch: Batch| {
        if client.registration.is_some() {
            batch.run(registration::keep(client, browser.log.position, now));
        }
        batch
    };
    let ask = |obstacle| ConsentOutcome::Ask(Question { is_allowed_already: is_covered, obstacle });
    Ok(match stage {
        Stage::Arriving if is_covered && !request.insists_on_consent => {
            consent::require(&mut evidence.batch, key.user_id, key.client_id);
            ConsentOutcome::Allowed(Approval { batch: approving(evidence.batch), notice: None })
        }
        Stage::Arriving if request.prompt == Prompt::Never => ConsentOutcome::Missing,
        Stage::Arriving => ConsentOutcome::Redirect(with_query(CONSENT_PATH, &request.remaining())),
        Stage::Reading => ask(None),
        Stage::Deciding if !is_our_form(browser) => ask(Some(Obstacle::StaleForm)),
        Stage::Deciding if fields.parameter("decision")?.as_deref() != Some("allow") => {
            // Saying no to more takes nothing away. Saying no to what the app has means a change of mind.
            if is_covered {
                Change::by_owner(cx, &mut evidence).disconnect(key.user_id, key.client_id).await?;
            }
            ConsentOutcome::Refused
        }
        Stage::Deciding
            if earlier.is_none()
                && !fetch(&cx.platform, |batch| consent::at_limit(batch, key.user_id))
                    .await?
                    .is_empty() =>
        {
            ask(Some(Obstacle::TooManyConsents))
        }
        Stage::Deciding => {
            let mut scopes = earlier.unwrap_or_default();
            scopes.retain(|scope| !holds(&terms.scopes, scope));
            let mut batch = approving(evidence.batch);
            let allowed_before = key.store(&mut batch, &[&scopes[..], &terms.scopes].concat(), now);
            let detail =
                json!({ "resource": resource, "scopes": terms.scopes, "receiver": key.receiver });
            let event =
                cx.event("consent_given").by(&browser.account.subject()).on(&client.subject());
            event.require_within_rate(&mut batch);
            batch.run(event.detail(detail).record());
            let email = Email::AppAllowed {
                name: client.metadata.name.clone(),
                receiver: key.receiver.to_owned(),
            };
            ConsentOutcome::Allowed(Approval { batch, notice: Some((email, allowed_before)) })
        }
    })
}
