//! Who exists: users, admins, clients, their roles and scopes, and their stored credentials.

pub mod account;
mod argon;
pub mod catalog;
pub mod client;
pub mod client_metadata;
pub mod client_secret;
pub mod consent;
pub mod document;
pub mod factor;
pub mod password;
pub mod registration;
pub mod revision;
pub mod totp;
