//! What an isolate keeps between requests, and what one request carries with it.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use edge_core::http::message::{Head, Response};
use edge_core::platform::log::LogLine;
use edge_core::platform::{Fault, Platform};
use edge_core::text::encoding::excerpt;
use edge_core::token::cookie::Cookies;
use edge_core::token::revocation::Entry;
use edge_core::token::revocation_cache::RevocationCache;
use edge_core::token::verifier::Verifier;

use crate::config::Config;
use crate::policy::readings::{Reading, readings};
use crate::policy::resource::Resource;
use crate::policy::table::Requirements;

const LOGGED_PATH_CHARACTERS: usize = 200;

/// Holds finished values only: a pending future belongs to the request that made it.
pub struct Isolate {
    pub config: Config,
    /// `None` without `BROWSER_SIGN_IN`.
    pub cookies: Option<Cookies>,
    /// Its answers can be `REVOCATION_DELAY` old, so the issuer cannot reach it, and asks D1.
    pub(crate) verifier: Verifier,
}

impl Isolate {
    /// `name` is a random number, by which isolates tell their shared copies of the revocation log apart.
    pub fn new(config: Config, name: u32) -> Self {
        let revocations =
            RevocationCache::new(config.revocation_delay, config.token_secret.clone(), name);
        Self {
            verifier: Verifier::new(config.keys.public().to_vec(), revocations),
            cookies: config.features.browser.then(|| Cookies::new(&config.token_secret)),
            config,
        }
    }

    /// Takes in entries that the issuer of this isolate has just written.
    pub fn note_revocations(&self, entries: Vec<Entry>, now_ms: i64) {
        self.verifier.revocations.note(entries, now_ms);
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
}

impl<P: Platform> Context<P> {
    pub fn new(platform: P, isolate: Rc<Isolate>, head: Head, request_id: String) -> Self {
        let (account_id, readings) = Default::default();
        Self { platform, isolate, head, request_id, account_id, readings }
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
