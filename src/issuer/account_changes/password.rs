//! Setting a password.

use edge_core::platform::Fault;
use edge_core::text::secret::Secret;
use serde_json::json;

use super::change::Change;
use crate::context::Context;
use crate::identity::account::Account;
use crate::identity::password::PasswordHash;
use crate::identity::revision::{AccountFields, Credential, Revision};
use crate::mail::email::Email;
use crate::mail::notify;
use crate::platform::Platform;

/// Ends every login session.
pub async fn set(
    cx: &Context<impl Platform>,
    mut change: Change<'_, impl Platform>,
    account: &Account,
    password: &Secret,
    action: &str,
) -> Result<(), Fault> {
    let credential = Some(Credential::Chosen(PasswordHash::new(password, &cx.platform)?));
    change.revise(
        account.kind,
        &[Revision::new(account, AccountFields { credential, ..AccountFields::default() })],
    );
    change.commit(action, Some(&account.subject()), json!({})).await?;
    notify(cx, account, &Email::PasswordChanged);
    Ok(())
}
