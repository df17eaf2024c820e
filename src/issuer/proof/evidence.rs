//! What someone has shown so far. Only this module's siblings make [`Evidence`], and only enough
//! of it becomes the [`Complete`] proof that starts a login session, or the [`Owner`] who may add
//! or remove a credential.

use edge_core::identity::effective_roles;
use edge_core::platform::sql::Batch;
use edge_core::token::methods::Methods;
use edge_core::token::revocation;
use edge_core::token::verifier::Caller;
use edge_gate::config::Config;

use crate::audit::Event;
use crate::identity::account::Account;
use crate::identity::factor::{self, Factor};
use crate::token::session::Session;

/// How long after a sign-in its browser may change the account's credentials.
pub const FRESH_FOR: i64 = 15 * 60;

pub struct Evidence {
    pub(super) account: Account,
    pub(super) methods: Methods,
    pub(super) is_fresh: bool,
    /// The login session that it rests on, if any.
    pub(super) session_id: Option<String>,
    /// Commit this with whatever follows: it spends what was used, and fails if that has changed.
    pub batch: Batch,
    /// The code that `batch` spends, if any.
    pub spent: Option<Box<SpentCode>>,
}

/// What it takes to make a code work again, if the sign-in that spent it gave out nothing.
pub struct SpentCode {
    /// As it was before.
    pub factor: Factor,
    /// The time step of an authenticator app's code.
    pub step: Option<i64>,
    pub event: Option<Event>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MissingFactor {
    /// The account has a second factor, and none was used.
    Factor,
    /// It must have one, and has none.
    Enrolment,
}

pub struct Complete(Evidence);

pub struct Owner(Evidence);

impl Evidence {
    pub(super) fn new(account: Account, methods: Methods) -> Self {
        Self {
            account,
            methods,
            is_fresh: true,
            session_id: None,
            batch: Batch::default(),
            spent: None,
        }
    }

    /// A login session that D1 showed to be alive when the log was at `position`.
    pub fn of_session(account: Account, session: &Session, position: i64, now: i64) -> Self {
        let mut evidence = Self::new(account, session.methods.clone());
        revocation::require_none(&mut evidence.batch, &session.subjects(), position);
        Self {
            is_fresh: now - session.created_at < FRESH_FOR,
            session_id: Some(session.id.clone()),
            ..evidence
        }
    }

    /// An access token of `account`.
    pub fn of_caller(account: Account, caller: &Caller) -> Self {
        let mut evidence = Self::new(account, caller.claims().amr.clone());
        revocation::require_none(&mut evidence.batch, caller.subjects(), caller.claims().rev);
        Self { is_fresh: false, session_id: Some(caller.claims().sid.clone()), ..evidence }
    }

    /// With more about the same account.
    pub(super) fn and(mut self, more: Self) -> Self {
        self.methods.merge(&more.methods);
        more.batch.statements().iter().for_each(|statement| self.batch.run(statement.clone()));
        Self { is_fresh: self.is_fresh || more.is_fresh, ..self }
    }

    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn methods(&self) -> &Methods {
        &self.methods
    }

    /// Whether the account has a second factor, and none was used.
    pub fn skips_factor(&self) -> bool {
        self.account.has_factor() && !self.methods.has_second_factor()
    }

    /// `insists` is for a rule or an app that wants a second factor of anyone.
    pub fn missing_factor(&self, config: &Config, insists: bool) -> Option<MissingFactor> {
        if self.methods.has_second_factor() {
            None
        } else if self.account.has_factor() {
            Some(MissingFactor::Factor)
        } else {
            let must = insists
                || config.asks_more_than(&self.methods, &effective_roles(&self.account.roles));
            must.then_some(MissingFactor::Enrolment)
        }
    }

    pub fn complete(
        self,
        config: &Config,
        insists: bool,
    ) -> Result<Complete, (MissingFactor, Box<Self>)> {
        match self.missing_factor(config, insists) {
            None => Ok(Complete(self.while_it_is_enough())),
            Some(missing_factor) => Err((missing_factor, Box::new(self))),
        }
    }

    /// Whether it is recent, and includes a second factor if the account has one.
    pub fn shows_owner(&self) -> bool {
        self.is_fresh && !self.skips_factor()
    }

    pub fn into_owner(self) -> Option<Owner> {
        self.shows_owner().then(|| Owner(self.while_it_is_enough()))
    }

    /// One factor stops being enough the moment that the account gets a second.
    fn while_it_is_enough(mut self) -> Self {
        if !self.methods.has_second_factor() {
            factor::require_any(&mut self.batch, &self.account, false);
        }
        self
    }
}

impl Complete {
    pub fn into_evidence(self) -> Evidence {
        self.0
    }
}

impl Owner {
    pub fn account(&self) -> &Account {
        &self.0.account
    }

    pub fn into_evidence(self) -> Evidence {
        self.0
    }
}
