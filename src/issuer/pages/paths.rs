//! Where the pages are.

pub use edge_core::http::redirect::{AUTHORIZE_PATH, CONFIRM_PATH, CONSENT_PATH, SIGN_IN_PATH};
use edge_core::identity::AccountKind;
use edge_gate::config::Features;

pub const LOGOUT_PATH: &str = "/oauth/logout";
pub const SIGN_OUT_PATH: &str = "/security/ui/sign-out";
pub const ACCOUNT_PATH: &str = "/security/ui/account";
pub const SIGN_UP_PATH: &str = "/security/ui/sign-up";
pub const RESET_PATH: &str = "/security/ui/reset";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Authorize,
    Consent,
    Logout,
    SignIn,
    SignOut,
    Account,
    SignUp,
    Reset,
    Confirm,
    Unknown,
}

impl Page {
    pub fn at(path: &str, features: Features) -> Option<Self> {
        match path {
            // The link in a mail must work, also for a site that has no other page of ours.
            CONFIRM_PATH if features.mail => Some(Self::Confirm),
            _ if !features.browser => None,
            AUTHORIZE_PATH => Some(Self::Authorize),
            CONSENT_PATH => Some(Self::Consent),
            LOGOUT_PATH => Some(Self::Logout),
            SIGN_IN_PATH => Some(Self::SignIn),
            SIGN_OUT_PATH => Some(Self::SignOut),
            ACCOUNT_PATH => Some(Self::Account),
            SIGN_UP_PATH if features.sign_up => Some(Self::SignUp),
            RESET_PATH if features.mail => Some(Self::Reset),
            _ => path.starts_with("/security/ui/").then_some(Self::Unknown),
        }
    }
}

pub fn account_of(kind: AccountKind) -> String {
    format!("{ACCOUNT_PATH}?kind={}", kind.as_str())
}
