//! What the account page shows.

use edge_core::http::message::Response;
use edge_core::http::redirect::{see_other, with_query};
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::platform::sql::Batch;
use edge_core::text::encoding::excerpt;
use edge_core::token::cookie::BROWSER;
use maud::{Markup, html};

use crate::account_changes::factors::Offer;
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::identity::consent::{self, ConnectedApp};
use crate::identity::factor::{self, Factor, MAX_PASSKEYS, Type};
use crate::pages::factor_views::{offer_fields, passkey_button};
use crate::pages::form_error::{FormError, form_page};
use crate::pages::form_token;
use crate::pages::layout::hidden;
use crate::pages::paths::{ACCOUNT_PATH, SIGN_IN_PATH, SIGN_OUT_PATH, account_of};
use crate::platform::Platform;
use crate::proof::passkey;
use crate::token::session::{self, Session};

pub fn binding(browser: &BrowserSession) -> String {
    format!("account {}", browser.id())
}

pub struct View<'a, P> {
    cx: &'a Context<P>,
    browser: &'a BrowserSession,
    /// Whether the sign-in is recent enough to change a credential.
    pub is_fresh: bool,
}

impl<'a, P: Platform> View<'a, P> {
    pub fn new(cx: &'a Context<P>, browser: &'a BrowserSession, is_fresh: bool) -> Self {
        Self { cx, browser, is_fresh }
    }

    fn form(&self, change: &str, id: Option<&str>, content: &Markup) -> Markup {
        let token = form_token::bound_to(self.cx, &binding(self.browser));
        let fields = [
            (form_token::FIELD, Some(&*token)),
            ("kind", Some(self.browser.account.kind.as_str())),
            ("change", Some(change)),
            ("id", id),
        ];
        html! { form method="post" action=(ACCOUNT_PATH) { (hidden(&fields)) (content) } }
    }

    /// A line of a list, with a button that acts on `id`.
    fn item(&self, name: &str, about: &str, button: Option<(&str, &str, &str)>) -> Markup {
        html! {
            li {
                span { (name) small { (about) } }
                @if let Some((label, change, id)) = button {
                    (self.form(change, Some(id), &html! { button.quiet type="submit" aria-label={ (label) ": " (name) } { (label) } }))
                }
            }
        }
    }

    fn ago(&self, time: i64) -> String {
        let (count, unit) = match self.cx.platform.now() - time {
            ..120 => return "just now".to_owned(),
            seconds @ ..7200 => (seconds / 60, "minutes"),
            seconds @ ..172_800 => (seconds / 3600, "hours"),
            seconds => (seconds / 86_400, "days"),
        };
        format!("{count} {unit} ago")
    }

    pub fn offer(
        &self,
        seed: Option<&str>,
        problem: Option<&FormError>,
    ) -> Result<Response, Fault> {
        let back = account_of(self.browser.account.kind);
        let Some(offer) = Offer::new(self.cx, &self.browser.account, seed)? else {
            return Ok(see_other(back));
        };
        let form = html! { (self.form("add_factor", None, &offer_fields(&offer, problem))) p.aside { a href=(back) { "Back to your account" } } };
        Ok(form_page(self.cx, "Add an authenticator app", &html! {}, problem, &form))
    }

    pub async fn overview(
        &self,
        done: Option<&str>,
        problem: Option<&FormError>,
        typed_address: &str,
    ) -> Result<Response, Fault> {
        let (cx, account) = (self.cx, &self.browser.account);
        let mut batch = Batch::default();
        let factors = factor::of(&mut batch, account);
        let sessions =
            session::latest(&mut batch, account, cx.platform.now(), session::MAX_PER_ACCOUNT);
        let apps = (account.kind == AccountKind::User)
            .then(|| consent::connected_apps(&mut batch, &account.id, consent::MAX_PER_USER));
        let results = batch.commit(&cx.platform).await?;
        let apps = apps.map(|apps| results.all(&apps)).transpose()?.unwrap_or_default();
        let news = match done {
            Some("password") => {
                Some("Your password was changed, and your other sessions have ended.")
            }
            Some("address") => Some("We have sent a link to the new address. Open it to finish."),
            Some("added") => Some("The second factor was added."),
            Some("removed") => Some(
                "The second factor was removed. If its device is lost, sign out everywhere too.",
            ),
            Some("app") => Some("The app no longer has access."),
            Some("session") => Some("The session has ended."),
            _ => None,
        };
        let lead = html! {
            p { "Signed in as " strong { (account.identity) } ". " a href=(SIGN_OUT_PATH) { "Sign out" } }
            @if let Some(news) = news { p role="status" { (news) } }
        };
        let again = [
            ("return_to", Some(&*account_of(account.kind))),
            ("login_hint", Some(&account.identity)),
            ("prompt", Some("login")),
        ];
        let sections = html! {
            @if !self.is_fresh { a.button href=(with_query(SIGN_IN_PATH, &again)) { "Confirm that it is you, to make changes" } }
            (self.password())
            @if cx.config().features.mail { (self.address(typed_address)) }
            (self.factors(&results.all(&factors)?)?)
            (self.apps(&apps))
            (self.sessions(&results.all(&sessions)?, &apps))
        };
        Ok(form_page(cx, "Your account", &lead, problem, &sections))
    }

    fn password(&self) -> Markup {
        let inputs = html! {
            input type="text" value=(self.browser.account.identity) autocomplete="username" hidden;
            label for="password" { "New password" small { "At least 8 characters" } }
            input #password name="password" type="password" required autocomplete="new-password";
            button.quiet type="submit" { "Change the password" }
        };
        html! {
            section {
                h2 { "Password" }
                p { "Changing it signs you out everywhere, and connected apps must ask again." }
                @if self.is_fresh { (self.form("password", None, &inputs)) }
            }
        }
    }

    fn address(&self, typed: &str) -> Markup {
        let inputs = html! {
            label for="email" { "New address" }
            input #email name="email" type="text" inputmode="email" value=(excerpt(typed, 400)) required autocomplete="email" autocapitalize="none";
            button.quiet type="submit" { "Send a link to it" }
        };
        html! {
            section {
                h2 { "Mail address" }
                @match self.browser.account.address() {
                    Some(address) => p { "Notices and reset links go to " strong { (address) } "." },
                    None => p { "You have none, so you cannot reset a forgotten password." },
                }
                @if self.is_fresh { (self.form("address", None, &inputs)) }
            }
        }
    }

    fn factors(&self, factors: &[Factor]) -> Result<Markup, Fault> {
        let (cx, account) = (self.cx, &self.browser.account);
        let count = |r#type| factors.iter().filter(|factor| factor.r#type == r#type).count();
        let adds_passkey =
            self.is_fresh && passkey::is_available(cx) && count(Type::Passkey) < MAX_PASSKEYS;
        let options =
            adds_passkey.then(|| passkey::creation_options(cx, account, factors)).transpose()?;
        if !account.has_factor() && !cx.config().features.totp && !passkey::is_available(cx) {
            return Ok(html! {});
        }
        let item = |factor: &Factor| {
            let name = match factor.r#type {
                Type::Totp => "Authenticator app".to_owned(),
                Type::Passkey if factor.name.is_empty() => "Passkey".to_owned(),
                Type::Passkey => format!("Passkey from {}", factor.name),
                Type::PendingTotp | Type::RecoveryCode => return html! {},
            };
            let used = factor
                .used_at
                .map_or(String::new(), |time| format!(", last used {}", self.ago(time)));
            let about = format!("Added {}{used}", self.ago(factor.created_at));
            self.item(
                &name,
                &about,
                self.is_fresh.then_some(("Remove", "remove_factor", &factor.id)),
            )
        };
        Ok(html! {
            section {
                h2 { "Second factors" }
                @if account.has_factor() {
                    ul {
                        @for factor in factors { (item(factor)) }
                        (self.item("Recovery codes", &format!("{} left", count(Type::RecoveryCode)), self.is_fresh.then_some(("Replace", "recovery_codes", ""))))
                    }
                } @else {
                    p { "With one, your password alone no longer opens your account." }
                }
                @if self.is_fresh && cx.config().features.totp {
                    a.button.quiet href=(with_query(&account_of(account.kind), &[("add", Some("totp"))])) {
                        @if count(Type::Totp) == 0 { "Add an authenticator app" } @else { "Move to another authenticator app" }
                    }
                }
                @if let Some(options) = &options { (self.form("add_factor", None, &passkey_button("Add a passkey", options))) }
            }
        })
    }

    fn apps(&self, apps: &[ConnectedApp]) -> Markup {
        let item = |app: &ConnectedApp| {
            let mut scopes = app.scopes.clone();
            scopes.sort_unstable();
            scopes.dedup();
            let about = format!(
                "At {}, allowed {}. {}",
                app.receivers,
                self.ago(app.created_at),
                scopes.join(", ")
            );
            self.item(&app.name, &about, Some(("Remove", "disconnect", &app.client_id)))
        };
        html! { @if !apps.is_empty() { section { h2 { "Connected apps" } ul { @for app in apps { (item(app)) } } } } }
    }

    fn sessions(&self, sessions: &[Session], apps: &[ConnectedApp]) -> Markup {
        let item = |session: &Session| {
            let app = apps.iter().find(|app| app.client_id == session.client_id);
            let device = session.device.as_deref().unwrap_or("Unknown device");
            let name = if session.client_id == BROWSER {
                device.to_owned()
            } else {
                format!("{}, {device}", app.map_or(&session.client_id, |app| &app.name))
            };
            if session.id == self.browser.id() {
                return self.item(&name, &format!("This browser, from {}", session.address), None);
            }
            let about = format!(
                "Last used {}, from {}",
                self.ago(session.rotation.refreshed_at_ms / 1000),
                session.address
            );
            self.item(&name, &about, Some(("End", "end_session", &session.id)))
        };
        html! {
            section {
                h2 { "Where you are signed in" }
                ul { @for session in sessions { (item(session)) } }
                (self.form("end_all", None, &html! { button.quiet type="submit" { "Sign out everywhere" } }))
            }
        }
    }
}
