//! The caller of an account or management endpoint, checked against D1 on every request.

use serde_json::Value;

use super::error::ApiError;
use crate::audit::Event;
use crate::context::Context;
use crate::gate::refusal::Refusal;
use crate::http::fields::Fields;
use crate::http::message::Body;
use crate::identity::account::{self, Account, AccountKind};
use crate::identity::client::{self, Client};
use crate::identity::{ADMIN, SUPERUSER, Subject, effective_roles, holds};
use crate::platform::Platform;
use crate::platform::log::Line;
use crate::platform::sql::{Batch, Results, Slot};
use crate::token::access::AccessClaims;
use crate::token::error::TokenError;
use crate::token::revocation::{self, Entry};
use crate::token::session;
use crate::token::verifier::Caller;

pub struct Actor<'a, P> {
    pub cx: &'a Context<P>,
    caller: Caller,
    /// `None` for a machine client.
    pub account: Option<Account>,
    pub client: Client,
}

impl<'a, P: Platform> Actor<'a, P> {
    pub async fn identify(cx: &'a Context<P>) -> Result<Self, ApiError> {
        let caller = cx.caller().await?;
        let claims = caller.claims();
        let mut batch = Batch::default();
        let voiding = revocation::voiding(&mut batch, caller.subjects(), claims.rev);
        let client = client::by_id(&mut batch, &claims.client_id);
        let account =
            claims.account_kind().map(|kind| account::by_id(&mut batch, kind, &claims.uid));
        let results = batch.commit(&cx.platform).await?;

        if results.first(&voiding)?.is_some() {
            return Err(TokenError::Revoked.into());
        }
        let client = results
            .first(&client)?
            .filter(|client| !client.powers.revoked)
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

    fn has_admin_role(&self, role: &str) -> bool {
        let admin = self.account.as_ref().filter(|account| account.kind == AccountKind::Admin);
        admin.is_some_and(|admin| holds(&effective_roles(&admin.roles), role))
    }

    pub fn is_superuser(&self) -> bool {
        self.has_admin_role(SUPERUSER)
    }

    /// A client's permission counts only when it acts for itself, not for those who sign in by it.
    pub fn manages_users(&self) -> bool {
        self.has_admin_role(ADMIN) || (self.account.is_none() && self.client.powers.manage_users)
    }

    /// A JSON body with no fields but `names`.
    pub fn body(&self, body: Body, names: &[&str]) -> Result<Fields, ApiError> {
        let fields = Fields::from_body(&self.cx.head, body, false)?;
        fields.allow_only(names)?;
        Ok(fields)
    }

    /// Starts a change that takes effect only if the actor's own token still stands then.
    pub fn change(&self) -> Change<'a, P> {
        let mut batch = Batch::default();
        revocation::require_none(&mut batch, self.caller.subjects(), self.claims().rev);
        Change { cx: self.cx, actor: self.claims().holder(), batch, voided: None }
    }
}

pub fn forbidden(cause: &'static str) -> ApiError {
    ApiError::Refused(Refusal::Forbidden(cause))
}

/// A batch that cannot be committed without its audit event.
pub struct Change<'a, P> {
    cx: &'a Context<P>,
    actor: Subject,
    pub batch: Batch,
    voided: Option<Slot<Entry>>,
}

impl<P: Platform> Change<'_, P> {
    /// Voids the access tokens issued so far to `subject`. Refresh tokens are not touched.
    pub fn void_tokens(&mut self, subject: &Subject) {
        self.voided = Some(revocation::append(&mut self.batch, subject, self.cx.platform.now_ms()));
    }

    pub fn end_sessions(&mut self, account: &Account) {
        self.void_tokens(&account.subject());
        self.batch.run(session::delete_all_of(account));
    }

    pub async fn commit(
        mut self,
        action: &str,
        target: Option<&Subject>,
        detail: Value,
    ) -> Result<Results, ApiError> {
        let event = Event {
            target: target.cloned(),
            ..self.cx.event(action).by(&self.actor).detail(detail)
        };
        self.batch.run(event.record());
        let results = self.batch.commit(&self.cx.platform).await?;
        if let Some(slot) = &self.voided {
            let entry = results.one(slot)?;
            let cause = format!("{action} {}", entry.subject.as_str());
            self.cx.log(Line { cause: Some(cause), ..Line::info("tokens_voided") });
            self.cx.isolate.verifier.revocations.note(entry, self.cx.platform.now_ms());
        }
        Ok(results)
    }
}
