//! What an isolate keeps between requests, and what one request carries with it.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use crate::audit;
use crate::config::{Config, warnings};
use crate::http::base_url::host_of;
use crate::http::message::{Head, Response};
use crate::identity::catalog::{Catalog, Section};
use crate::identity::client_secret::KnownSecrets;
use crate::identity::document::Documents;
use crate::platform::lease::Leases;
use crate::platform::log::LogLine;
use crate::platform::sql::Statement;
use crate::platform::{Fault, Platform};
use crate::policy::readings::{Reading, readings};
use crate::policy::resource::Resource;
use crate::policy::table::Requirements;
use crate::text::encoding::excerpt;
use crate::token::access::AccessClaims;
use crate::token::cookie::Cookies;
use crate::token::error::TokenError;
use crate::token::revocation_cache::RevocationCache;
use crate::token::verifier::{Caller, VerifiedToken, Verifier};

const LOGGED_PATH_CHARACTERS: usize = 200;

/// Holds finished values only: a pending future belongs to the request that made it.
pub struct Isolate {
    pub config: Config,
    pub verifier: Verifier,
    /// `None` without `BROWSER_SIGN_IN`.
    pub cookies: Option<Cookies>,
    pub client_secrets: KnownSecrets,
    pub client_documents: RefCell<Documents>,
    /// What failed requests could not undo, because D1 was failing too.
    pub pending_undo: RefCell<Vec<Statement>>,
    /// Large bodies are read a few at a time, since Wasm memory never shrinks.
    pub large_bodies: Leases<2>,
    pub has_warned_of_address: Cell<bool>,
    has_reviewed_catalog: Cell<bool>,
}

impl Isolate {
    pub fn new(config: Config) -> Self {
        let revocations =
            RevocationCache::new(config.revocation_delay, config.token_secret.clone());
        let verifier = Verifier::new(config.keys.public().to_vec(), revocations);
        Self {
            cookies: config.features.browser.then(|| Cookies::new(&config.token_secret)),
            config,
            verifier,
            client_secrets: KnownSecrets::default(),
            client_documents: RefCell::default(),
            pending_undo: RefCell::default(),
            large_bodies: Leases::default(),
            has_warned_of_address: Cell::new(false),
            has_reviewed_catalog: Cell::new(false),
        }
    }

    /// Logs, once, the roles and scopes that the settings name and D1 lacks.
    pub async fn review_catalog(&self, platform: &impl Platform) {
        let Config { policy, roles_with_second_factor: roles, .. } = &self.config;
        let warnings = |exists: &dyn Fn(Section, &str) -> bool| {
            let mut found = warnings::about_catalog(policy, exists);
            found.extend(warnings::about_required_roles(roles, exists));
            found
        };
        let names_none = || warnings(&|_, _| false).is_empty();
        if self.has_reviewed_catalog.replace(true) || names_none() {
            return;
        }
        match Catalog::load(platform).await {
            Ok(catalog) => {
                for warning in warnings(&|section, name| catalog.has(section, name)) {
                    warning.log_line().write(platform);
                }
            }
            Err(_) => self.has_reviewed_catalog.set(false),
        }
    }
}

pub struct Context<P> {
    pub platform: P,
    pub isolate: Rc<Isolate>,
    pub head: Head,
    pub request_id: String,
    /// The account that this request turned out to be about, for its log lines.
    account_id: RefCell<Option<String>>,
    readings: OnceCell<Vec<Reading>>,
    /// Takes back what the request has written so far, should it not come to its last write.
    pub undo: RefCell<Vec<Statement>>,
}

impl<P: Platform> Context<P> {
    pub fn new(platform: P, isolate: Rc<Isolate>, head: Head, request_id: String) -> Self {
        let (account_id, readings, undo) = Default::default();
        Self { platform, isolate, head, request_id, account_id, readings, undo }
    }

    /// The ways in which an origin may read the request's path. There are none if it is unreadable.
    pub fn readings(&self) -> &[Reading] {
        self.readings.get_or_init(|| readings(self.head.path()).unwrap_or_default())
    }

    /// What the rules would demand of this request, if it had that method.
    pub fn requirements(&self, method: &str) -> Requirements<'_> {
        self.config().policy.requirements_under(self.readings(), method, self.head.query())
    }

    pub fn config(&self) -> &Config {
        &self.isolate.config
    }

    pub fn issuer(&self) -> &str {
        self.config().issuer.as_deref().unwrap_or(&self.head.origin)
    }

    /// `ISSUER` without its path.
    pub fn issuer_origin(&self) -> &str {
        let issuer = self.issuer().trim_end_matches('/');
        issuer.strip_suffix(&self.config().issuer_path).unwrap_or(issuer)
    }

    /// The resource that an app calls `uri`.
    pub fn resource(&self, uri: &str) -> Option<&Resource> {
        self.config().resources.named(self.issuer_origin(), uri)
    }

    pub fn site_name(&self) -> &str {
        self.config().site.name.as_deref().unwrap_or_else(|| host_of(self.issuer_origin()))
    }

    /// The request's Bearer token, which may yet prove expired or revoked.
    pub async fn token(&self) -> Result<VerifiedToken, TokenError> {
        let text = self.head.credentials("bearer").ok_or(TokenError::Missing)?;
        let token = self.isolate.verifier.verify(&self.platform, self.issuer(), text).await?;
        self.concerns(&token.claims().uid);
        Ok(token)
    }

    /// The holder of the request's Bearer token, at an endpoint of ours. Those lie in no resource.
    pub async fn caller(&self) -> Result<Caller, TokenError> {
        let token = self.token().await?;
        if token.claims().resource().is_some() {
            return Err(TokenError::Invalid("confined to a resource"));
        }
        self.isolate.verifier.admit(&self.platform, token).await
    }

    pub fn concerns(&self, account_id: &str) {
        self.account_id.replace(Some(account_id.to_owned()));
    }

    pub fn log(&self, line: LogLine<'_>) {
        let account_id = self.account_id.borrow();
        let line = LogLine {
            request_id: Some(&self.request_id),
            account_id: account_id.as_deref(),
            method: Some(&self.head.method),
            path: Some(excerpt(self.head.path(), LOGGED_PATH_CHARACTERS)),
            ..line
        };
        line.write(&self.platform);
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

    pub fn unavailable(&self, fault: &Fault) -> Response {
        self.log(LogLine::unserved(503, fault.to_string()));
        Response::error(503, "The service is temporarily unavailable. Try again.")
            .with("retry-after", "1")
    }

    /// Adds the headers that every answer of our own has.
    pub fn finish(&self, mut response: Response) -> Response {
        if let Some(cors) = &self.config().cors {
            let listed = cors.response_headers(&self.head);
            response.headers.retain(|(name, _)| listed.iter().all(|(other, _)| name != other));
            response.headers.extend(listed);
        }
        self.label(response)
    }

    /// For a page, which no other origin may read.
    pub fn label(&self, response: Response) -> Response {
        response.with("x-request-id", &self.request_id)
    }
}
