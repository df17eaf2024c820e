//! Settings that are valid but probably a mistake. The Worker logs them and keeps serving.

use edge_core::identity::API_SCOPE;
use edge_core::identity::OPENID_SCOPES;
use edge_core::platform::log::LogLine;
use edge_core::text::encoding::excerpt;
use edge_core::text::spelling::is_typo_of;
use serde::Serialize;

use super::reader::{BINDINGS, NAMES};
use crate::policy::table::Policy;

/// Left unset by mistake, these let nobody in.
const HARMLESS_IF_UNSET: &[&str] = &[
    "CORS_ORIGINS",
    "FORWARD_AUTHORIZATION",
    "ORIGIN_TIMEOUT",
    "COMPACT_ASSERTION",
    "OMIT_CACHE_MARKER",
    "BROWSER_SIGN_IN",
    "SITE_NAME",
    "SITE_LOGO",
    "SITE_COLOR",
    "MAIL_FROM",
    "MAIL_WEBHOOK",
    "SIGN_UP",
    "SIGN_UP_MAILS_PER_DAY",
    "RESOURCES",
    "CLIENT_REGISTRATION",
    "COMPAT",
    "LOG_ALLOWED",
    "VERIFY_KEYS",
];

#[derive(Debug, Serialize)]
pub struct Warning {
    pub setting: String,
    pub message: String,
    /// It may let in someone who was meant to stay out, so the tools refuse to deploy it.
    #[serde(rename = "grave")]
    pub is_unsafe: bool,
}

impl Warning {
    pub fn log_line(self) -> LogLine<'static> {
        LogLine::warning("doubtful_setting", self.message)
    }
}

/// `given` are the names of all variables, secrets and bindings.
pub fn about_names(given: &[String]) -> Vec<Warning> {
    let warning = |name: &String| {
        let meant = meant_name(name)?;
        let is_unset = !given.iter().any(|other| other == meant);
        let setting = excerpt(name, 64).to_owned();
        let fix = if is_unset { "Rename it to" } else { "Remove it, or move its value to" };
        let message = format!("{setting} is not a setting and has no effect. {fix} {meant}.");
        Some(Warning {
            setting,
            message,
            is_unsafe: is_unset && !HARMLESS_IF_UNSET.contains(&meant),
        })
    };
    given.iter().filter(|name| !NAMES.contains(&name.as_str())).filter_map(warning).collect()
}

fn meant_name(name: &str) -> Option<&'static str> {
    let letters = |name: &str| name.to_ascii_uppercase().replace(['_', '-', '.', ' '], "");
    let typed = letters(name);
    let typed = typed.strip_prefix("EDGEAUTH").unwrap_or(&typed);
    let settings = || NAMES.iter().copied().filter(|known| !BINDINGS.contains(known));
    let exact = settings().find(|known| letters(known) == typed);
    exact.or_else(|| settings().find(|known| is_typo_of(typed, &letters(known))))
}

pub fn about_rules(policy: &Policy, browser_sign_in: bool) -> Vec<Warning> {
    let findings = policy.review().into_iter();
    let mut warnings: Vec<_> =
        findings.map(|finding| about_routes(&finding.message, finding.widens_access)).collect();
    for rule in policy.rules() {
        let problem = if rule.browser.is_some() && !browser_sign_in {
            "has `browser`, which does nothing until you set BROWSER_SIGN_IN = true"
        } else if rule.browser.is_some() && rule.scopes.iter().any(|scope| scope != API_SCOPE) {
            "has `browser`, but a cookie holds only the scope `api`. Ask for a role instead"
        } else if browser_sign_in
            && rule.scopes.iter().any(|scope| OPENID_SCOPES.contains(&&**scope))
        {
            "asks for a scope of OpenID Connect, which every app of the code flow can get. Use a scope of your own"
        } else {
            continue;
        };
        warnings.push(about_routes(&format!("Rule {} {problem}.", rule.index + 1), false));
    }
    warnings
}

pub fn about_routes(message: &str, is_unsafe: bool) -> Warning {
    Warning { setting: "ROUTES".to_owned(), message: format!("ROUTES: {message}"), is_unsafe }
}
