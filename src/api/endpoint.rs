//! What the Worker's own endpoints do, as values for the router to give.

use crate::identity::account::AccountKind;
use crate::identity::catalog::Section;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    DotkernelToken,
    Token,
    Revoke,
    Introspect,
    Metadata,
    Jwks,
    OpenApi,
    Health,
    Logout,
    Own(Own),
    Manage(Manage),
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
