//! What each mail says. Each names its account, and none repeats what a stranger typed, but the recipient.

use edge_core::http::redirect::CONFIRM_PATH;
use edge_core::identity::AccountKind;
use edge_core::text::encoding::digest;
use edge_core::text::secret::Secret;
use maud::{DOCTYPE, html};
use serde::Serialize;

use crate::context::Context;
use crate::identity::account::Account;
use crate::platform::Platform;
use crate::token::mail_link::Purpose;

pub enum Email {
    Link(Purpose, Secret),
    AccountExists,
    /// Another account asked for this address.
    AddressInUse,
    AppAllowed {
        name: String,
        receiver: String,
    },
    PasswordChanged,
    AddressChanged,
    /// What it was, as in "A passkey".
    FactorAdded(&'static str),
    FactorRemoved(&'static str),
    FactorsCleared,
    RecoveryCodesReplaced,
    Trial,
}

/// Serialises as the webhook gets it.
#[derive(Serialize)]
pub struct RenderedEmail {
    /// The same for each try, so that the receiver can drop a repeat.
    #[serde(skip)]
    pub id: String,
    #[serde(skip)]
    pub sender_name: String,
    pub kind: &'static str,
    pub to: String,
    /// The identity of the account that it is about, if that exists yet.
    #[serde(skip_serializing_if = "Option::is_none")]
    account: Option<String>,
    pub subject: String,
    pub text: String,
    pub html: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token: Option<String>,
}

const NOT_ASKED: &str = "If you did not ask for this, you can ignore it. Nothing has changed.";
const NOT_YOU: &str = "If you did not expect this, tell the people who run the site at once.";

impl Email {
    /// The kind, the subject, the news and the last line.
    fn words(&self) -> (&'static str, &'static str, String, &'static str) {
        let link = |purpose: &Purpose, subject, news: &str| {
            (
                purpose.as_str(),
                subject,
                format!("{news} The link works once, within an hour."),
                NOT_ASKED,
            )
        };
        let notice = |kind, subject, news: &str| (kind, subject, news.to_owned(), NOT_YOU);
        match self {
            Self::Link(purpose @ Purpose::SignUp, _) => link(purpose, "Finish signing up", "Choose a password, and your account is ready."),
            Self::Link(purpose @ Purpose::Reset, _) => link(purpose, "Reset your password", "Choose a new password for your account."),
            Self::Link(purpose @ Purpose::NewAddress, _) => link(purpose, "Confirm this address", "Confirm that your account's mail should come here."),
            Self::AccountExists => (
                "account_exists",
                "You already have an account",
                "Someone tried to sign up with this address, which has an account. Sign in, or reset your password if you have forgotten it.".to_owned(),
                NOT_ASKED,
            ),
            Self::AddressInUse => (
                "address_in_use",
                "This address already has an account",
                "Another account asked to use this address. It belongs to your account already, so that was refused.".to_owned(),
                NOT_ASKED,
            ),
            Self::AppAllowed { name, receiver } => (
                "app_allowed",
                "An app was given access",
                format!("An app that calls itself \"{name}\", at {receiver}, was allowed to use your account."),
                "If that was not you, reset your password. That also takes the app's access away.",
            ),
            Self::PasswordChanged => notice("password_changed", "Your password was changed", "Your account has a new password. It was signed out everywhere, and apps that you had allowed must ask again."),
            Self::AddressChanged => notice("address_changed", "Your mail address was changed", "Your account's mail now goes to another address."),
            Self::FactorAdded(what) => notice("factor_added", "A way to sign in was added", &format!("{what} was added to your account.")),
            Self::FactorRemoved(what) => notice("factor_removed", "A way to sign in was removed", &format!("{what} was removed from your account.")),
            Self::FactorsCleared => notice(
                "factors_cleared",
                "Your second factors were removed",
                "An admin removed your authenticator app, passkeys and recovery codes, and signed you out everywhere.",
            ),
            Self::RecoveryCodesReplaced => notice("recovery_codes_replaced", "You have new recovery codes", "Your earlier recovery codes no longer work."),
            Self::Trial => ("trial", "Mail works", "An admin sent this to try the site's mail.".to_owned(), "There is nothing to do."),
        }
    }

    pub fn compose(
        &self,
        cx: &Context<impl Platform>,
        to: &str,
        about: Option<&Account>,
    ) -> RenderedEmail {
        let ((kind, title, news, last), site) = (self.words(), cx.site_name());
        let token =
            if let Self::Link(_, token) = self { Some(token.expose().to_owned()) } else { None };
        let link = token
            .as_ref()
            .map(|token| format!("{}{CONFIRM_PATH}?token={token}", cx.issuer_origin()));
        let account = about.map(|account| account.identity.clone());
        let whose = match (about, self) {
            (Some(Account { kind: AccountKind::Admin, identity, .. }), _) => {
                Some(format!("This is about the admin account {identity}."))
            }
            (Some(Account { identity, .. }), _) => {
                Some(format!("This is about the account {identity}."))
            }
            (None, Self::Link(..)) => Some(format!("The account will be called {to}.")),
            (None, _) => None,
        };
        let (brand, on_brand) = cx.config().site.colors();
        let button = format!(
            "display:inline-block;padding:12px 20px;border-radius:8px;font-weight:600;text-decoration:none;background:{brand};color:{on_brand}"
        );
        let html = html! {
            (DOCTYPE)
            html lang="en" {
                head { meta charset="utf-8"; meta name="viewport" content="width=device-width"; title { (title) } }
                body style="margin:0;padding:24px 12px;background:#f4f5f7;color:#1a1d23;font:16px/1.5 system-ui,sans-serif" {
                    div role="main" style="max-width:440px;margin:0 auto;padding:28px;border:1px solid #dfe2e7;border-radius:14px;background:#fff" {
                        p style="margin:0;font-weight:600;color:#555c69" { (site) }
                        h1 style="margin:8px 0 0;font-size:24px;line-height:1.25" { (title) }
                        p { (news) }
                        @if let Some(whose) = &whose { p style="overflow-wrap:anywhere" { (whose) } }
                        @if let Some(link) = &link { p { a href=(link) style=(button) { (title) } } }
                        p style="margin-bottom:0;font-size:14px;color:#555c69" { (last) }
                    }
                }
            }
        };
        let paragraphs = [Some(&*news), whose.as_deref(), link.as_deref(), Some(last), Some(site)];
        RenderedEmail {
            id: format!(
                "msg_{}",
                digest(&[&cx.request_id, kind, to, token.as_deref().unwrap_or("")].join(" "))
            ),
            sender_name: site.to_owned(),
            kind,
            to: to.to_owned(),
            account,
            subject: format!("{title} - {site}"),
            text: paragraphs.into_iter().flatten().collect::<Vec<_>>().join("\n\n") + "\n",
            html: html.into_string(),
            link,
            token,
        }
    }
}
