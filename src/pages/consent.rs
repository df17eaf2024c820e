//! Asking a user whether someone else's app may have part of their account.

use maud::{Markup, html};
use serde_json::json;

use super::authorization_request::{AuthorizationRequest, Prompt};
use super::error::PageError;
use super::form_token;
use super::layout::hidden;
use super::paths::{CONSENT_PATH, account_of};
use super::problem::{Problem, form_page};
use crate::context::Context;
use crate::gate::visitor::Visit;
use crate::http::fields::Fields;
use crate::http::message::Response;
use crate::http::redirect::{is_remote, receiver, see_other, with_query};
use crate::identity::catalog::{Entry, Section};
use crate::identity::client::Client;
use crate::identity::consent::Key;
use crate::identity::document::host_to_fetch;
use crate::identity::{holds, registration};
use crate::platform::sql::{Batch, fetch, fetch_one};
use crate::platform::{Fault, Platform};

/// Where the browser is with its authorization request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Arriving,
    Reading,
    Deciding,
}

pub enum Verdict {
    /// Commit the batch with the code.
    Allowed(Batch),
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
) -> Result<Verdict, PageError> {
    let mut batch = Batch::default();
    // For an app of our own, the admin who registered it has decided.
    if !client.powers.third_party {
        return Ok(Verdict::Allowed(batch));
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
    if client.registration.is_some() {
        batch.run(registration::keep(client, visit.stamp.position, now));
    }
    let binding = format!("consent {}", visit.session.id);
    let ask = async |problem| {
        page(cx, client, request, visit, &binding, problem).await.map(Verdict::Pending)
    };
    Ok(match stage {
        Stage::Arriving if is_covered && !request.insists_on_consent => {
            key.require(&mut batch);
            Verdict::Allowed(batch)
        }
        Stage::Arriving if request.prompt == Prompt::Never => Verdict::Missing,
        Stage::Arriving => {
            Verdict::Pending(see_other(with_query(CONSENT_PATH, &request.remaining())))
        }
        Stage::Reading => ask(None).await?,
        Stage::Deciding if !form_token::is_valid(cx, fields, Some(&binding))? => {
            ask(Some(Problem::stale())).await?
        }
        Stage::Deciding if fields.parameter("decision")?.as_deref() != Some("allow") => {
            Verdict::Refused
        }
        Stage::Deciding => {
            let mut scopes = earlier.unwrap_or_default();
            scopes.retain(|scope| !holds(&terms.scopes, scope));
            batch.run(key.store(&[&scopes[..], &terms.scopes].concat(), now));
            let detail =
                json!({ "resource": resource, "scopes": terms.scopes, "receiver": key.receiver });
            let event =
                cx.event("consent_given").by(&visit.account.subject()).on(&client.subject());
            batch.run(event.detail(detail).record());
            Verdict::Allowed(batch)
        }
    })
}

async fn page(
    cx: &Context<impl Platform>,
    client: &Client,
    request: &AuthorizationRequest<'_>,
    visit: &Visit,
    binding: &str,
    problem: Option<Problem>,
) -> Result<Response, Fault> {
    let catalog = fetch(&cx.platform, |batch| Section::Scopes.all(batch)).await?;
    let resource = request.resource.map_or("", |resource| &resource.name);
    let lead = html! {
        p { strong { bdi { (client.listing.name) } } " wants to use " strong { (resource) } " in your name." }
    };
    let form = html! {
        (particulars(client, request, &catalog))
        form method="post" action=(CONSENT_PATH) {
            (hidden(&[(form_token::FIELD, Some(&form_token::bound_to(cx, binding)))]))
            (hidden(&request.remaining()))
            button type="submit" name="decision" value="allow" { "Allow" }
            button.quiet type="submit" name="decision" value="deny" { "Deny" }
        }
        p.aside {
            "The app will know you as " (visit.account.identity) ", and keep its access until you sign out or remove it in "
            a href=(account_of(visit.account.kind)) { "your account" } "."
        }
    };
    Ok(form_page(cx, "Allow this app?", &lead, problem.as_ref(), &form))
}

fn particulars(client: &Client, request: &AuthorizationRequest<'_>, catalog: &[Entry]) -> Markup {
    let uri = &request.terms.redirect_uri;
    html! {
        @if !request.terms.scopes.is_empty() {
            ul.scopes { @for scope in &request.terms.scopes { li { (describe(scope, catalog)) } } }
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
