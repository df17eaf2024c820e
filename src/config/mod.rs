//! Settings, parsed once an isolate. A problem names the setting and the mend, never the value.

pub mod duration;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jwt_compact::alg::Hs256Key;
use serde::Serialize;

use crate::http::base_url::BaseUrl;
use crate::http::cors::Cors;
use crate::platform::log::Line;
use crate::platform::rsa::{KeySet, PrivateKey, PublicKey};
use crate::policy::table::Policy;
use crate::text::secret::Secret;
use crate::token::refresh::TokenSecret;

const DAY: i64 = 86_400;
const LIFETIMES: RangeInclusive<i64> = 1..=3650 * DAY;
/// HS256 wants a key as long as its hash (RFC 7518 §3.2).
const MIN_SECRET_BYTES: usize = 32;
const MAX_ISSUER_BYTES: usize = 200;

/// The service binding. Only its presence is a setting.
pub const ORIGIN_BINDING: &str = "ORIGIN";

/// Every name that [`Config::parse`] reads.
pub const NAMES: [&str; 21] = [
    ORIGIN_BINDING,
    "ORIGIN_URL",
    "ISSUER",
    "ACCESS_TOKEN_TTL",
    "REFRESH_TOKEN_TTL",
    "REFRESH_GRACE",
    "REVOCATION_DELAY",
    "ROUTES",
    "CORS_ORIGINS",
    "FORWARD_AUTHORIZATION",
    "ORIGIN_TIMEOUT",
    "COMPAT",
    "LOG_ALLOWED",
    "THROTTLE_FAILURES",
    "THROTTLE_ACCOUNT_FAILURES",
    "THROTTLE_WINDOW",
    "AUDIT_RETENTION",
    "SIGNING_KEY",
    "VERIFY_KEYS",
    "TOKEN_SECRET",
    "ORIGIN_SECRET",
];

/// Each setting as text; numbers, lists and tables as JSON.
pub type Settings = BTreeMap<&'static str, String>;

/// Durations are in seconds.
pub struct Config {
    /// `None` means the service binding, under the request's own URL.
    pub origin_url: Option<BaseUrl>,
    pub issuer: Option<String>,
    pub access_token_ttl: i64,
    pub refresh_token_ttl: i64,
    pub refresh_grace: i64,
    pub revocation_delay: i64,
    pub policy: Policy,
    pub cors: Option<Cors>,
    pub forward_authorization: bool,
    pub origin_timeout: i64,
    pub refuse_as_dotkernel: bool,
    pub log_allowed: bool,
    pub throttle_failures: i64,
    pub throttle_account_failures: i64,
    pub throttle_window: i64,
    pub audit_retention: i64,
    pub keys: KeySet,
    pub token_secret: TokenSecret,
    pub origin_secret: Hs256Key,
}

#[derive(Debug, Clone, Serialize)]
pub struct Problem {
    pub setting: &'static str,
    pub message: String,
}

impl Problem {
    pub fn log_line(problems: &[Self]) -> Line<'static> {
        let messages: Vec<_> = problems.iter().map(|problem| problem.message.as_str()).collect();
        Line { event: "bad_setting", ..Line::unserved(500, messages.join(" ")) }
    }
}

impl Config {
    /// Reports every problem at once.
    pub fn parse(settings: &Settings) -> Result<Self, Vec<Problem>> {
        let mut reader = Reader { settings, problems: Vec::new() };
        match Self::read(&mut reader) {
            Some(config) if reader.problems.is_empty() => Ok(config),
            _ => Err(reader.problems),
        }
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        const URL_MEND: &str = "Give a URL such as https://api.example.com";
        let origin_mend =
            "Give a URL such as https://origin.example.com, or bind a service as ORIGIN";
        let origin_url = match reader.text(ORIGIN_BINDING) {
            Some(_) => reader.optional("ORIGIN_URL", origin_mend, BaseUrl::parse),
            None => reader.required("ORIGIN_URL", origin_mend, BaseUrl::parse),
        };
        let signing_key = reader.required(
            "SIGNING_KEY",
            "Make one with `openssl genpkey -algorithm RSA | npx wrangler secret put SIGNING_KEY`",
            PrivateKey::from_pem,
        );
        let verify_keys = reader.optional(
            "VERIFY_KEYS",
            r#"Give public keys as {"keys":[{"kty":"RSA","n":"…","e":"AQAB"}]}"#,
            PublicKey::from_jwks,
        );
        let (token_secret, origin_secret) =
            (reader.secret("TOKEN_SECRET"), reader.secret("ORIGIN_SECRET"));
        let routes_mend = r#"Give a list such as [{"path":"/*","allow":["user"]}]"#;
        let cors_mend = r#"Give a list such as ["https://app.example.com"]"#;
        let compat = |text: &str| (text.trim() == "dotkernel").then_some(()).ok_or("is not known");
        Some(Self {
            origin_url,
            issuer: reader.optional("ISSUER", URL_MEND, issuer),
            access_token_ttl: reader.seconds("ACCESS_TOKEN_TTL", DAY, LIFETIMES),
            refresh_token_ttl: reader.seconds("REFRESH_TOKEN_TTL", 30 * DAY, LIFETIMES),
            refresh_grace: reader.seconds("REFRESH_GRACE", 30, 0..=DAY),
            revocation_delay: reader.seconds("REVOCATION_DELAY", 10, 0..=DAY),
            policy: reader.optional("ROUTES", routes_mend, Policy::parse).unwrap_or_default(),
            cors: reader.optional("CORS_ORIGINS", cors_mend, Cors::parse).flatten(),
            forward_authorization: reader.switch("FORWARD_AUTHORIZATION"),
            origin_timeout: reader.seconds("ORIGIN_TIMEOUT", 30, 1..=DAY),
            refuse_as_dotkernel: reader
                .optional("COMPAT", "Give `dotkernel`, or remove it", compat)
                .is_some(),
            log_allowed: reader.switch("LOG_ALLOWED"),
            throttle_failures: reader.count("THROTTLE_FAILURES", 10),
            throttle_account_failures: reader.count("THROTTLE_ACCOUNT_FAILURES", 100),
            throttle_window: reader.seconds("THROTTLE_WINDOW", 900, 1..=30 * DAY),
            audit_retention: reader.seconds("AUDIT_RETENTION", 90 * DAY, LIFETIMES),
            // Last, so that a missing secret does not hide the problems above.
            keys: KeySet::new(signing_key?, verify_keys.unwrap_or_default()),
            token_secret: TokenSecret::new(&token_secret?)?,
            origin_secret: Hs256Key::new(origin_secret?.expose()),
        })
    }
}

fn issuer(text: &str) -> Result<String, &'static str> {
    BaseUrl::parse(text)?;
    (text.len() <= MAX_ISSUER_BYTES)
        .then(|| text.trim().to_owned())
        .ok_or("is longer than 200 bytes")
}

struct Reader<'a> {
    settings: &'a Settings,
    problems: Vec<Problem>,
}

impl<'a> Reader<'a> {
    fn text(&self, name: &str) -> Option<&'a str> {
        debug_assert!(NAMES.contains(&name), "{name} would never be read from the environment");
        self.settings.get(name).map(String::as_str).filter(|text| !text.trim().is_empty())
    }

    fn report(&mut self, setting: &'static str, problem: &str, mend: &str) {
        self.problems.push(Problem { setting, message: format!("{setting} {problem}. {mend}.") });
    }

    fn optional<T, E: AsRef<str>>(
        &mut self,
        name: &'static str,
        mend: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        parse(self.text(name)?).map_err(|problem| self.report(name, problem.as_ref(), mend)).ok()
    }

    fn required<T>(
        &mut self,
        name: &'static str,
        mend: &str,
        parse: impl FnOnce(&str) -> Result<T, &'static str>,
    ) -> Option<T> {
        if self.text(name).is_none() {
            self.report(name, "is not set", mend);
        }
        self.optional(name, mend, parse)
    }

    fn secret(&mut self, name: &'static str) -> Option<Secret> {
        let mend = format!("Make one with `openssl rand -hex 32 | npx wrangler secret put {name}`");
        self.required(name, &mend, |text| {
            (text.len() >= MIN_SECRET_BYTES)
                .then(|| Secret::new(text))
                .ok_or("is shorter than 32 bytes")
        })
    }

    fn seconds(&mut self, name: &'static str, default: i64, range: RangeInclusive<i64>) -> i64 {
        let (least, most) = (range.start(), range.end());
        let mend =
            format!("Give {least} to {most} seconds, as a number or a duration such as PT15M");
        let parse = |text: &str| match duration::parse(text) {
            Some(seconds) if range.contains(&seconds) => Ok(seconds),
            Some(_) => Err("is out of range"),
            None => Err("is not a duration"),
        };
        self.optional(name, &mend, parse).unwrap_or(default)
    }

    fn count(&mut self, name: &'static str, default: i64) -> i64 {
        let parse = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|count| (1..=1_000_000).contains(count))
                .ok_or("is not a count")
        };
        self.optional(name, "Give a whole number from 1 to 1000000", parse).unwrap_or(default)
    }

    fn switch(&mut self, name: &'static str) -> bool {
        let parse =
            |text: &str| text.trim().to_ascii_lowercase().parse().map_err(|_| "is not a switch");
        self.optional(name, "Give true or false", parse).unwrap_or(false)
    }
}
