//! What the Worker's own endpoints do, as values for the router to give.

use edge_core::identity::AccountKind;
use edge_gate::config::Features;

use crate::identity::catalog::Section;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    DotkernelToken,
    Token,
    Revoke,
    Introspect,
    Register,
    UserInfo,
    Metadata,
    OpenIdMetadata,
    Jwks,
    OpenApi,
    Health,
    Logout,
    SignUp,
    Reset,
    Confirm,
    Own(Own),
    CredentialChange(CredentialChange),
    Manage(Manage),
}

impl Endpoint {
    /// Whether a single-page app calls it to sign in or out.
    pub fn is_of_code_flow(self) -> bool {
        matches!(
            self,
            Self::Token
                | Self::Revoke
                | Self::Register
                | Self::UserInfo
                | Self::Metadata
                | Self::OpenIdMetadata
                | Self::Jwks
        )
    }

    /// While a feature is off, requests for its URLs go to the origin.
    pub fn is_served(self, features: Features) -> bool {
        match self {
            Self::UserInfo | Self::OpenIdMetadata => features.browser,
            Self::Register => features.dynamic_clients,
            Self::SignUp => features.sign_up,
            Self::Reset
            | Self::Confirm
            | Self::CredentialChange(CredentialChange::ChangeAddress)
            | Self::Manage(Manage::TrialMail) => features.mail,
            Self::CredentialChange(CredentialChange::ReplaceRecoveryCodes) => {
                features.totp || features.browser
            }
            Self::CredentialChange(_) => features.totp,
            _ => true,
        }
    }
}

/// What an account's owner does with a fresh proof.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CredentialChange {
    OfferTotp,
    ConfirmTotp,
    RemoveTotp,
    ReplaceRecoveryCodes,
    ChangeAddress,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Own {
    Show,
    ChangePassword,
    Sessions(Sessions),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Manage {
    Accounts(AccountKind, Crud),
    PutAccount(AccountKind),
    Sessions(AccountKind, Sessions),
    ClearThrottle(AccountKind),
    ClearFactors(AccountKind),
    TrialMail,
    Clients(Crud),
    RotateSecret,
    Catalog(Section, Crud),
    Import,
    Audit,
    AuditCounts,
    Settings,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Crud {
    List,
    Create,
    Read,
    Update,
    Delete,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sessions {
    List,
    EndAll,
    EndOne,
}
