//! What the issuer adds to the gate's view of an isolate and of a request.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

use edge_core::http::base_url::host_of;
use edge_core::platform::lease::Leases;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::{Batch, Results, Statement};
use edge_core::token::access::AccessClaims;
use edge_core::token::error::TokenError;
use edge_core::token::verifier::{Caller, PendingCaller, VerifiedToken};
use edge_gate::config::Config;

use crate::audit;
use crate::identity::client_secret::KnownSecrets;
use crate::identity::document::Documents;
use crate::identity::totp::SeedKey;
use crate::log_size::LogSize;
use crate::platform::Platform;

/// What the issuer keeps between requests. It holds finished values only.
#[derive(Default)]
pub struct Memory {
    /// `None` without `FACTOR_SECRET`.
    pub seed_key: Option<SeedKey>,
    pub client_secrets: KnownSecrets,
    pub client_documents: RefCell<Documents>,
    /// What failed requests could not undo, because D1 was failing too.
    pub pending_undo: RefCell<Vec<Statement>>,
    /// Large bodies are read a few at a time, since Wasm memory never shrinks.
    pub large_bodies: Leases<2>,
    pub log_size: LogSize,
    pub has_warned_of_address: Cell<bool>,
    pub has_reviewed_catalog: Cell<bool>,
}

impl Memory {
    pub fn new(config: &Config) -> Self {
        Self { seed_key: config.factor_secret.as_ref().map(SeedKey::new), ..Self::default() }
    }
}

pub struct Context<P> {
    request: edge_gate::context::Context<P>,
    pub memory: Rc<Memory>,
    /// Takes back what the request has written so far, should it not come to its last write.
    pub undo: RefCell<Vec<Statement>>,
}

impl<P> Deref for Context<P> {
    type Target = edge_gate::context::Context<P>;

    fn deref(&self) -> &Self::Target {
        &self.request
    }
}

impl<P: Platform> Context<P> {
    pub fn new(request: edge_gate::context::Context<P>, memory: Rc<Memory>) -> Self {
        Self { request, memory, undo: RefCell::default() }
    }

    /// An access token of ours, which may yet prove expired or revoked.
    pub async fn verify(&self, text: &str) -> Result<VerifiedToken, TokenError> {
        VerifiedToken::verify(&self.platform, self.config().keys.public(), self.issuer(), text)
            .await
    }

    /// The holder of the request's Bearer token, once `batch` has shown that it is not revoked.
    pub async fn caller(&self, batch: &mut Batch) -> Result<PendingCaller, TokenError> {
        let token =
            self.verify(self.head.credentials("bearer").ok_or(TokenError::Missing)?).await?;
        self.concerns(&token.claims().uid);
        // Our own endpoints lie in no resource.
        if token.claims().resource().is_some() {
            return Err(TokenError::Invalid("confined to a resource"));
        }
        PendingCaller::new(token, batch, self.platform.now_ms())
    }

    /// If the token has been revoked, the gate of this isolate hears of it too.
    pub fn admit(&self, caller: PendingCaller, results: &Results) -> Result<Caller, TokenError> {
        if let Some(entry) = caller.voided_by(results)? {
            self.platform.note_revocations(&[entry]);
        }
        caller.admit(results)
    }

    pub fn site_name(&self) -> &str {
        self.config().site.name.as_deref().unwrap_or_else(|| host_of(self.issuer_origin()))
    }

    pub fn log_token(&self, event: &str, claims: &AccessClaims) {
        self.concerns(&claims.uid);
        let (client_id, session_id) = (Some(&*claims.client_id), Some(&*claims.sid));
        self.log(LogLine { client_id, session_id, ..LogLine::info(event) });
    }

    /// An audit event at this request's time and address.
    pub fn event(&self, action: impl Into<String>) -> audit::Event {
        let address = self.head.address().map(|address| address.to_string());
        audit::Event { address, ..audit::Event::new(self.platform.now(), action) }
    }
}
