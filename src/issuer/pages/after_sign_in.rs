//! Where a sign-in leads. That decides whose accounts it takes, and how much proof.

use edge_core::http::message::Response;
use edge_core::http::redirect::{local_target, see_other, with_query};
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::platform::sql::fetch_one;
use maud::{Markup, html};

use super::paths::{ACCOUNT_PATH, AUTHORIZE_PATH, SIGN_IN_PATH};
use crate::authorization::request::asks_for_factor;
use crate::context::Context;
use crate::fields::{Fields, InputError};
use crate::identity::client;
use crate::platform::Platform;

pub struct AfterSignIn {
    pub return_to: String,
    target: Target,
}

/// What `return_to` names. It is parsed here once, and nowhere else.
enum Target {
    /// An app's authorization request.
    App {
        client_id: Option<String>,
        needs_second_factor: bool,
        /// Set by [`AfterSignIn::look_up_app`]: whose accounts the app takes, and its name if we vouch for it.
        found: Option<(AccountKind, Option<String>)>,
    },
    AccountPage(AccountKind),
    /// A page of the site, under its rules.
    SitePage {
        kind: AccountKind,
        needs_second_factor: bool,
    },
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
        let target = match path {
            AUTHORIZE_PATH => Target::App {
                client_id: given("client_id"),
                needs_second_factor: asks_for_factor(&query),
                found: None,
            },
            ACCOUNT_PATH => Target::AccountPage(
                given("kind")
                    .and_then(|kind| AccountKind::parse(&kind).ok())
                    .unwrap_or(AccountKind::User),
            ),
            _ => {
                let rules = cx.config().policy.requirements("GET", target);
                let needs_second_factor = rules.browser().is_some() && rules.needs_second_factor();
                Target::SitePage {
                    kind: rules.browser().unwrap_or(AccountKind::User),
                    needs_second_factor,
                }
            }
        };
        Self { return_to, target }
    }

    /// In the code flow the client has the last word.
    pub async fn look_up_app(&mut self, cx: &Context<impl Platform>) -> Result<(), Fault> {
        if let Target::App { client_id: Some(id), found, .. } = &mut self.target
            && let Some(client) = fetch_one(&cx.platform, |batch| client::by_id(batch, id)).await?
            && let Some(kind) = client.code_flow_kind()
        {
            *found = Some((kind, client.registration.is_none().then_some(client.metadata.name)));
        }
        Ok(())
    }

    /// Whose accounts sign in for it.
    pub fn kind(&self) -> AccountKind {
        match self.target {
            Target::App { found: Some((kind, _)), .. }
            | Target::AccountPage(kind)
            | Target::SitePage { kind, .. } => kind,
            Target::App { found: None, .. } => AccountKind::User,
        }
    }

    /// Whether it wants a second factor of anyone.
    pub fn needs_second_factor(&self) -> bool {
        match self.target {
            Target::App { needs_second_factor, .. }
            | Target::SitePage { needs_second_factor, .. } => needs_second_factor,
            Target::AccountPage(_) => false,
        }
    }

    pub fn lead(&self) -> Markup {
        html! { @if let Target::App { found: Some((_, Some(name))), .. } = &self.target { p { "to continue to " strong { (name) } } } }
    }

    /// A link to another of our pages that ends here too.
    pub fn by_way_of(&self, path: &str) -> String {
        with_query(path, &[("return_to", Some(&self.return_to))])
    }

    pub fn go_on(&self) -> Response {
        see_other(&self.return_to)
    }
}
