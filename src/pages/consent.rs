//! Asking a user whether someone else's app may have part of their account.

use maud::{Markup, html};
use serde::de::IgnoredAny;
use serde_json::json;

use super::authorization_request::{AuthorizationRequest, Prompt};
use super::error::PageError;
use super::form_error::{FormError, form_page};
use super::form_token;
use super::layout::hidden;
use super::paths::{CONSENT_PATH, account_of};
use super::visit::evidence_of;
use crate::account_changes::change::Change;
use crate::context::Context;
use crate::gate::session_cookie::Visit;
use crate::http::fields::Fields;
use crate::http::message::Response;
use crate::http::redirect::{is_remote, receiver, see_other, with_query};
use crate::identity::catalog::{Entry, Section};
use crate::identity::client::Client;
use crate::identity::consent::{self, Key};
use crate::identity::document::host_to_fetch;
use crate::identity::{holds, registration};
use crate::mail::email::Email;
use crate::platform::sql::{Batch, Slot, fetch, fetch_one};
use crate::platform::{Fault, Platform};

/// Where the browser is with its authorization request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Arriving,
    Reading,
    Deciding,
}

pub struct Approval {
    /// To be committed with the code.
    pub batch: Batch,
    /// For the owner, unless the query finds that the app had been allowed before.
    pub notice: Option<(Email, Slot<IgnoredAny>)>,
}

pub enum ConsentOutcome {
    Allowed(Approval),
    Pending(Response),
    /// The app wanted no page shown.
    Missing,
    Refused,
}

pub async fn settle(
    cx: &Context<impl Platform>,
    stage: Stage,
    fields: &Fields,
    client: &Client,
    request: &AuthorizationRequest<'_>,
    visit: &Visit,
) -> Result<ConsentOutcome, PageError> {
    // Its batch fails if the session ends first, so nothing allowed here outlives a reset.
    let mut evidence = evidence_of(cx, visit);
    // For an app of our own, the admin who registered it has decided.
    if !client.permissions.third_party {
        return Ok(ConsentOutcome::Allowed(Approval { batch: evidence.batch, notice: None }));
    }
    let (terms, now) = (&request.terms, cx.platform.now());
    let resource = terms.resource.as_deref().unwrap_or("");
    let key = Key {
        user_id: &visit.account.id,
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
            batch.run(registration::keep(client, visit.log.position, now));
        }
        batch
    };
    let binding = format!("consent {}", visit.session.id);
    let ask = async |problem| {
        page(cx, client, request, visit, &binding, is_covered, problem)
            .await
            .map(ConsentOutcome::Pending)
    };
    Ok(match stage {
        Stage::Arriving if is_covered && !request.insists_on_consent => {
            consent::require(&mut evidence.batch, key.user_id, key.client_id);
            ConsentOutcome::Allowed(Approval { batch: approving(evidence.batch), notice: None })
        }
        Stage::Arriving if request.prompt == Prompt::Never => ConsentOutcome::Missing,
        Stage::Arriving => {
            ConsentOutcome::Pending(see_other(with_query(CONSENT_PATH, &request.remaining())))
        }
        Stage::Reading => ask(None).await?,
        Stage::Deciding if !form_token::is_valid(cx, fields, Some(&binding))? => {
            ask(Some(FormError::stale())).await?
        }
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
            let message =
                "You have allowed as many apps as you can. Remove one in your account first.";
            ask(Some(FormError::new(409, "too many consents", message))).await?
        }
        Stage::Deciding => {
            let mut scopes = earlier.unwrap_or_default();
            scopes.retain(|scope| !holds(&terms.scopes, scope));
            let mut batch = approving(evidence.batch);
            let allowed_before = key.store(&mut batch, &[&scopes[..], &terms.scopes].concat(), now);
            let detail =
                json!({ "resource": resource, "scopes": terms.scopes, "receiver": key.receiver });
            let event =
                cx.event("consent_given").by(&visit.account.subject()).on(&client.subject());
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

async fn page(
    cx: &Context<impl Platform>,
    client: &Client,
    request: &AuthorizationRequest<'_>,
    visit: &Visit,
    binding: &str,
    is_allowed_already: bool,
    problem: Option<FormError>,
) -> Result<Response, Fault> {
    let catalog = fetch(&cx.platform, |batch| Section::Scopes.all(batch)).await?;
    let resource = request.resource.map_or("", |resource| &resource.name);
    let lead = html! {
        p { strong { bdi { (client.metadata.name) } } " wants to use " strong { (resource) } " in your name." }
    };
    let form = html! {
        (particulars(cx, client, request, &catalog))
        @if is_allowed_already { p { "You have allowed this already. Deny takes all of the app's access away." } }
        form method="post" action=(CONSENT_PATH) {
            (hidden(&[(form_token::FIELD, Some(&form_token::bound_to(cx, binding)))]))
            (hidden(&request.remaining()))
            button type="submit" name="decision" value="allow" { "Allow" }
            button.quiet type="submit" name="decision" value="deny" { "Deny" }
        }
        p.aside {
            "The app will know you as " (visit.account.identity) ". It can connect again without asking until you remove it in "
            a href=(account_of(visit.account.kind)) { "your account" } "."
        }
    };
    Ok(form_page(cx, "Allow this app?", &lead, problem.as_ref(), &form))
}

fn particulars(
    cx: &Context<impl Platform>,
    client: &Client,
    request: &AuthorizationRequest<'_>,
    catalog: &[Entry],
) -> Markup {
    let uri = &request.terms.redirect_uri;
    let unscoped =
        request.resource.filter(|resource| cx.config().policy.opens_without_scope(resource));
    html! {
        @if unscoped.is_some() || !request.terms.scopes.is_empty() {
            ul.scopes {
                @if let Some(resource) = unscoped {
                    li { "Read and change all that you can in " (resource.name) ", except what needs a permission of its own" }
                }
                @for scope in &request.terms.scopes { li { (describe(scope, catalog)) } }
            }
        }
        p { "If you allow it, access goes to " strong { (receiver(uri)) } @if !is_remote(uri) { ", which can be any program on this device" } "." }
        @if client.registration.is_some() {
            p.caution {
                "Nobody has vouched for this app. It chose its own name"
                @if let Some(host) = host_to_fetch(&client.id) { ", at " strong { (host) } }
                ". Allow it only if you have just asked it to connect."
            }
        }
    }
}

fn describe<'a>(scope: &'a str, catalog: &'a [Entry]) -> &'a str {
    let entry = catalog.iter().find(|entry| entry.name == scope && !entry.description.is_empty());
    entry.map_or_else(
        || match scope {
            "openid" => "Know that it is you",
            "profile" => "See the name of your account",
            "email" => "See your mail address",
            "offline_access" => "Keep its access while you are away",
            other => other,
        },
        |entry| &entry.description,
    )
}
