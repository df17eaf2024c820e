//! The names of the settings, and reading each as its type.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use edge_core::platform::log::LogLine;
use edge_core::text::secret::Secret;
use serde::Serialize;

use super::duration;

/// HS256 wants a key as long as its hash (RFC 7518 §3.2).
const MIN_SECRET_BYTES: usize = 32;

pub const ORIGIN_BINDING: &str = "ORIGIN";
pub const MAIL_BINDING: &str = "MAIL";
/// Only their presence is a setting.
pub const BINDINGS: [&str; 2] = [ORIGIN_BINDING, MAIL_BINDING];

/// Every name that `Config::parse` reads.
pub const NAMES: &[&str] = &[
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
    "REQUIRE_HTTPS",
    "COMPACT_ASSERTION",
    "OMIT_CACHE_MARKER",
    "BROWSER_SIGN_IN",
    "SITE_NAME",
    "SITE_LOGO",
    "SITE_COLOR",
    MAIL_BINDING,
    "MAIL_FROM",
    "MAIL_WEBHOOK",
    "MAIL_WEBHOOK_SECRET",
    "SIGN_UP",
    "SIGN_UP_MAILS_PER_DAY",
    "FACTOR_SECRET",
    "REQUIRE_SECOND_FACTOR",
    "RESOURCES",
    "CLIENT_REGISTRATION",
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

#[derive(Debug, Clone, Serialize)]
pub struct SettingError {
    pub setting: &'static str,
    pub message: String,
}

impl SettingError {
    pub fn log_line(problems: &[Self]) -> LogLine<'static> {
        let messages: Vec<_> = problems.iter().map(|problem| problem.message.as_str()).collect();
        LogLine { event: "bad_setting", ..LogLine::unserved(500, messages.join(" ")) }
    }
}

pub struct Reader<'a> {
    pub settings: &'a Settings,
    pub problems: Vec<SettingError>,
}

impl<'a> Reader<'a> {
    pub fn text(&self, name: &str) -> Option<&'a str> {
        debug_assert!(NAMES.contains(&name), "{name} would never be read from the environment");
        self.settings.get(name).map(String::as_str).filter(|text| !text.trim().is_empty())
    }

    pub fn report(&mut self, setting: &'static str, problem: &str, fix: &str) {
        self.problems
            .push(SettingError { setting, message: format!("{setting} {problem}. {fix}.") });
    }

    pub fn optional<T, E: AsRef<str>>(
        &mut self,
        name: &'static str,
        fix: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.parsed(name, self.text(name)?, fix, parse)
    }

    /// Apart, so that a cold start compiles the parsers of only those settings that are given.
    #[inline(never)]
    fn parsed<T, E: AsRef<str>>(
        &mut self,
        name: &'static str,
        text: &str,
        fix: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        parse(text).map_err(|problem| self.report(name, problem.as_ref(), fix)).ok()
    }

    pub fn required<T>(
        &mut self,
        name: &'static str,
        fix: &str,
        parse: impl FnOnce(&str) -> Result<T, &'static str>,
    ) -> Option<T> {
        if self.text(name).is_none() {
            self.report(name, "is not set", fix);
        }
        self.optional(name, fix, parse)
    }

    pub fn secret(&mut self, name: &'static str) -> Option<Secret> {
        let fix = format!("Make one with `openssl rand -hex 32 | npx wrangler secret put {name}`");
        self.required(name, &fix, |text| {
            (text.len() >= MIN_SECRET_BYTES)
                .then(|| Secret::new(text))
                .ok_or("is shorter than 32 bytes")
        })
    }

    pub fn seconds(&mut self, name: &'static str, default: i64, range: RangeInclusive<i64>) -> i64 {
        if self.text(name).is_none() {
            return default;
        }
        let (least, most) = (range.start(), range.end());
        let fix =
            format!("Give {least} to {most} seconds, as a number or a duration such as PT15M");
        let parse = |text: &str| match duration::parse(text) {
            Some(seconds) if range.contains(&seconds) => Ok(seconds),
            Some(_) => Err("is out of range"),
            None => Err("is not a duration"),
        };
        self.optional(name, &fix, parse).unwrap_or(default)
    }

    pub fn count(&mut self, name: &'static str, default: i64) -> i64 {
        let parse = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|count| (1..=1_000_000).contains(count))
                .ok_or("is not a count")
        };
        self.optional(name, "Give a whole number from 1 to 1000000", parse).unwrap_or(default)
    }

    /// A JSON list, or words with commas or spaces between.
    pub fn list<T>(
        &mut self,
        name: &'static str,
        fix: &str,
        parse: fn(&str) -> Result<T, &'static str>,
    ) -> Vec<T> {
        let parse_all = |text: &str| {
            let words: Vec<String> = if text.trim_start().starts_with('[') {
                serde_json::from_str(text).map_err(|_| "is not a list of strings".to_owned())?
            } else {
                text.split([',', ' ']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
            };
            let items = words.iter().map(|word| parse(word.trim()));
            items
                .collect::<Result<_, _>>()
                .map_err(|problem| format!("has an entry that {problem}"))
        };
        self.optional(name, fix, parse_all).unwrap_or_default()
    }

    pub fn switch(&mut self, name: &'static str) -> bool {
        let parse =
            |text: &str| text.trim().to_ascii_lowercase().parse().map_err(|_| "is not a switch");
        self.optional(name, "Give true or false", parse).unwrap_or(false)
    }
}
