//! What the Worker's own endpoints do, as values for the router to give.

use crate::identity::account::AccountKind;
use crate::identity::catalog::Section;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    DotkernelToken,
    Token,
    Revoke,
    Introspect,
    UserInfo,
    Metadata,
    OpenIdMetadata,
    Jwks,
    OpenApi,
    Health,
    Logout,
    Own(Own),
    Manage(Manage),
}

impl Endpoint {
    /// Whether a single-page app calls it to sign in or out.
    pub fn is_of_code_flow(self) -> bool {
        matches!(
            self,
            Self::Token
                | Self::Revoke
                | Self::UserInfo
                | Self::Metadata
                | Self::OpenIdMetadata
                | Self::Jwks
        )
    }

    /// A feature that is off claims no path.
    pub fn is_served(self, browser_sign_in: bool) -> bool {
        browser_sign_in || !matches!(self, Self::UserInfo | Self::OpenIdMetadata)
    }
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
    Clients(Crud),
    RotateSecret,
    Catalog(Section, Crud),
    Import,
    Audit,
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
