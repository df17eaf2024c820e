//! Asking a user whether someone else's app may have part of their account.

use edge_core::http::message::Response;
use edge_core::http::redirect::{is_remote, receiver};
use edge_core::platform::Fault;
use edge_core::platform::sql::fetch;
use maud::{Markup, html};

use super::form_error::{FormError, form_page};
use super::form_token;
use super::layout::hidden;
use super::paths::{CONSENT_PATH, account_of};
use crate::authorization::consent::Obstacle;
use crate::authorization::decision::ConsentRequest;
use crate::authorization::request::AuthorizationRequest;
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::identity::catalog::{Entry, Section};
use crate::identity::client::Client;
use crate::identity::document::host_to_fetch;
use crate::platform::Platform;

pub fn binding(browser: &BrowserSession) -> String {
    format!("consent {}", browser.id())
}

pub async fn page(
    cx: &Context<impl Platform>,
    asked: &ConsentRequest<'_>,
) -> Result<Response, Fault> {
    let ConsentRequest { client, request, browser, question } = asked;
    let problem = question.obstacle.as_ref().map(|obstacle| match obstacle {
        Obstacle::StaleForm => FormError::stale(),
        Obstacle::TooManyConsents => {
            let message =
                "You have allowed as many apps as you can. Remove one in your account first.";
            FormError::new(409, "too many consents", message)
        }
    });
    let catalog = fetch(&cx.platform, |batch| Section::Scopes.all(batch)).await?;
    let resource = request.resource.map_or("", |resource| &resource.name);
    let lead = html! {
        p { strong { bdi { (client.metadata.name) } } " wants to use " strong { (resource) } " in your name." }
    };
    let form = html! {
        (particulars(cx, client, request, &catalog))
        @if question.is_allowed_already { p { "You have allowed this already. Deny takes all of the app's access away." } }
        form method="post" action=(CONSENT_PATH) {
            (hidden(&[(form_token::FIELD, Some(&form_token::bound_to(cx, &binding(browser))))]))
            (hidden(&request.remaining()))
            button type="submit" name="decision" value="allow" { "Allow" }
            button.quiet type="submit" name="decision" value="deny" { "Deny" }
        }
        p.aside {
            "The app will know you as " (browser.account.identity) ". It can connect again without asking until you remove it in "
            a href=(account_of(browser.account.kind)) { "your account" } "."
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
