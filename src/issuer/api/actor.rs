//! The caller of an account or management endpoint, checked against D1 on every request.

use edge_core::identity::{ADMIN, AccountKind, SUPERUSER, effective_roles, holds};
use edge_core::platform::sql::Batch;
use edge_core::token::access::AccessClaims;
use edge_core::token::error::TokenError;
use edge_core::token::revocation;
use edge_core::token::verifier::Caller;
use edge_gate::refusal::Refusal;

use super::error::ApiError;
use crate::account_changes::change::Change;
use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::identity::client::{self, Client};
use crate::platform::Platform;
use crate::proof::evidence::Evidence;

pub struct Actor<'a, P> {
    pub cx: &'a Context<P>,
    caller: Caller,
    /// `None` for a machine client.
    pub account: Option<Account>,
    pub client: Client,
}

impl<'a, P: Platform> Actor<'a, P> {
    pub async fn identify(cx: &'a Context<P>) -> Result<Self, ApiError> {
        let mut batch = Batch::default();
        let caller = cx.caller(&mut batch).await?;
        let claims = caller.claims();
        let client = client::by_id(&mut batch, &claims.client_id);
        let account =
            claims.account_kind().map(|kind| account::by_id(&mut batch, kind, &claims.uid));
        let results = batch.commit(&cx.platform).await?;

        let caller = cx.admit(caller, &results)?;
        let client = results
            .first(&client)?
            .filter(|client| !client.permissions.revoked)
            .ok_or(TokenError::Revoked)?;
        let account = match account {
            Some(slot) => {
                Some(results.first(&slot)?.filter(Account::is_active).ok_or(TokenError::Revoked)?)
            }
            None => None,
        };
        Ok(Self { cx, caller, account, client })
    }

    pub fn claims(&self) -> &AccessClaims {
        self.caller.claims()
    }

    /// `None` for a machine client.
    pub fn evidence(&self) -> Option<Evidence> {
        self.account.clone().map(|account| Evidence::of_caller(account, &self.caller))
    }

    fn has_admin_role(&self, role: &str) -> bool {
        let admin = self.account.as_ref().filter(|account| account.kind == AccountKind::Admin);
        admin.is_some_and(|admin| holds(&effective_roles(&admin.roles), role))
    }

    pub fn is_superuser(&self) -> bool {
        self.has_admin_role(SUPERUSER)
    }

    /// A client's permission counts only when it acts for itself, not for those who sign in by it.
    pub fn manages_users(&self) -> bool {
        self.has_admin_role(ADMIN)
            || (self.account.is_none() && self.client.permissions.manage_users)
    }

    /// Short of superusers.
    pub fn manages_admins(&self) -> bool {
        self.is_superuser() || (self.account.is_none() && self.client.permissions.manage_admins)
    }

    /// Starts a change that takes effect only if the actor's own token still stands then.
    pub fn change(&self) -> Change<'a, P> {
        let mut change = Change::new(self.cx, self.claims().holder());
        revocation::require_none(&mut change.batch, self.caller.subjects(), self.claims().rev);
        change
    }
}

pub fn forbidden(cause: &'static str) -> ApiError {
    ApiError::Refused(Refusal::Forbidden(cause))
}
