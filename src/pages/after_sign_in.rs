//! Where a sign-in leads. That decides whose accounts it takes, and how much proof.

use maud::{Markup, html};

use super::paths::{ACCOUNT_PATH, AUTHORIZE_PATH, SIGN_IN_PATH};
use crate::context::Context;
use crate::http::fields::{Fields, InputError};
use crate::http::message::Response;
use crate::http::redirect::{local_target, see_other, with_query};
use crate::identity::account::AccountKind;
use crate::identity::client;
use crate::platform::sql::fetch_one;
use crate::platform::{Fault, Platform};
use crate::token::methods::MULTI_FACTOR;

pub struct AfterSignIn {
    pub return_to: String,
    pub kind: AccountKind,
    /// It wants a second factor of anyone.
    pub insists: bool,
    client_id: Option<String>,
    app_name: Option<String>,
}

/// Whether an authorization request asks for a second factor (RFC 9470 §4).
pub fn asks_for_factor(request: &Fields) -> bool {
    request
        .parameter("acr_values")
        .ok()
        .flatten()
        .is_some_and(|values| values.split(' ').any(|value| value == MULTI_FACTOR))
}

impl AfterSignIn {
    pub fn read(cx: &Context<impl Platform>, fields: &Fields) -> Result<Self, InputError> {
        Ok(Self::new(cx, &fields.parameter("return_to")?.unwrap_or_default()))
    }

    /// Anything but a path of this site is the home page.
    pub fn new(cx: &Context<impl Platform>, text: &str) -> Self {
        // Leading to itself, the sign-in page would send a signed-in browser round in circles.
        let is_elsewhere = |target: &String| target.split(['?', '#']).next() != Some(SIGN_IN_PATH);
        let return_to = local_target(text, &cx.head.origin)
            .filter(is_elsewhere)
            .unwrap_or_else(|| "/".to_owned());
        let target = return_to.split('#').next().unwrap_or("");
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let query = Fields::from_form(query).unwrap_or_default();
        let given = |name| query.parameter(name).ok().flatten();
        let (kind, insists, client_id) = match path {
            AUTHORIZE_PATH => (None, asks_for_factor(&query), given("client_id")),
            ACCOUNT_PATH => {
                (given("kind").and_then(|kind| AccountKind::parse(&kind).ok()), false, None)
            }
            _ => {
                let requirements = cx.config().policy.requirements("GET", target);
                (
                    requirements.browser(),
                    requirements.browser().is_some() && requirements.needs_second_factor(),
                    None,
                )
            }
        };
        Self {
            kind: kind.unwrap_or(AccountKind::User),
            insists,
            client_id,
            app_name: None,
            return_to,
        }
    }

    /// In the code flow the client has the last word.
    pub async fn look_up_app(&mut self, cx: &Context<impl Platform>) -> Result<(), Fault> {
        if let Some(id) = &self.client_id
            && let Some(client) = fetch_one(&cx.platform, |batch| client::by_id(batch, id)).await?
            && let Some(kind) = client.code_flow_kind()
        {
            (self.kind, self.app_name) =
                (kind, client.registration.is_none().then_some(client.metadata.name));
        }
        Ok(())
    }

    pub fn lead(&self) -> Markup {
        html! { @if let Some(name) = &self.app_name { p { "to continue to " strong { (name) } } } }
    }

    /// A link to another of our pages that ends here too.
    pub fn by_way_of(&self, path: &str) -> String {
        with_query(path, &[("return_to", Some(&self.return_to))])
    }

    pub fn go_on(&self) -> Response {
        see_other(&self.return_to)
    }
}
