//! The paths that the Worker answers itself. They match exactly as written, and every other path is the
//! origin's, except the near spellings of an endpoint that takes secrets.
//!
//! The issuer has the full tables of endpoints and pages. A host test keeps this list equal to them.

use edge_core::platform::Platform;

use crate::config::Features;
use crate::context::Context;
use crate::policy::readings::Reading;
use edge_core::http::cors::is_preflight;

const METADATA: &str = "/.well-known/oauth-authorization-server";
const PREFIXES: [&str; 3] = ["/security/", "/oauth/", "/.well-known/"];

/// Whether a request for it can carry a password, a secret or a token in its body.
#[derive(PartialEq, Eq)]
enum Body {
    Secret,
    Harmless,
}

/// `{}` stands for one segment, and a final `/` for everything below.
fn served(features: Features) -> impl Iterator<Item = (&'static str, Body)> {
    use Body::{Harmless, Secret};
    let Features { browser, mail, sign_up, totp, dynamic_clients, .. } = features;
    let paths = [
        ("/security/generate-token", Secret, true),
        ("/security/refresh-token", Secret, true),
        ("/security/logout", Harmless, true),
        ("/security/health", Harmless, true),
        ("/security/openapi.json", Harmless, true),
        ("/oauth/token", Secret, true),
        ("/oauth/revoke", Secret, true),
        ("/oauth/introspect", Secret, true),
        ("/oauth/register", Secret, dynamic_clients),
        ("/oauth/authorize", Harmless, browser),
        ("/oauth/userinfo", Harmless, browser),
        ("/oauth/logout", Harmless, browser),
        (METADATA, Harmless, true),
        ("/.well-known/jwks.json", Harmless, true),
        ("/.well-known/openid-configuration", Harmless, browser),
        ("/security/ui/", Harmless, browser),
        ("/security/ui/confirm", Harmless, mail),
        ("/security/account", Harmless, true),
        ("/security/account/", Harmless, true),
        ("/security/account/password", Secret, true),
        ("/security/account/sign-up", Secret, sign_up),
        ("/security/account/reset", Secret, mail),
        ("/security/account/confirm", Secret, mail),
        ("/security/account/email", Secret, mail),
        ("/security/account/totp", Secret, totp),
        ("/security/account/totp/confirm", Secret, totp),
        ("/security/account/totp/remove", Secret, totp),
        ("/security/account/recovery-codes", Secret, totp || browser),
        ("/security/admin/", Harmless, true),
        ("/security/admin/users", Secret, true),
        ("/security/admin/users/{}", Secret, true),
        ("/security/admin/admins", Secret, true),
        ("/security/admin/admins/{}", Secret, true),
        ("/security/admin/clients", Secret, true),
        ("/security/admin/clients/{}", Secret, true),
        ("/security/admin/clients/{}/secret", Secret, true),
        ("/security/admin/roles", Secret, true),
        ("/security/admin/roles/{}", Secret, true),
        ("/security/admin/scopes", Secret, true),
        ("/security/admin/scopes/{}", Secret, true),
        ("/security/admin/import", Secret, true),
        ("/security/admin/mail", Secret, mail),
    ];
    paths.into_iter().filter_map(|(path, body, is_on)| is_on.then_some((path, body)))
}

/// Whether the issuer answers this request.
pub fn is_ours(cx: &Context<impl Platform>) -> bool {
    let (head, config) = (&cx.head, cx.config());
    let (path, features) = (head.path(), config.features);
    let may_hold_secret =
        || !head.is_read() || !head.query().is_empty() || head.credentials("basic").is_some();
    is_served(path, features)
        || as_published(path, &config.issuer_path).is_some_and(|path| is_served(path, features))
        || (config.resources.described_at(path).is_some() && (head.is_read() || is_preflight(head)))
        || (may_hold_secret()
            && is_near_secrets(path, || cx.readings(), &config.issuer_path, features))
}

pub fn is_served(path: &str, features: Features) -> bool {
    has_our_prefix(path) && served(features).any(|(template, _)| fits(template, path))
}

fn has_our_prefix(path: &str) -> bool {
    PREFIXES.iter().any(|prefix| path.starts_with(prefix))
}

fn fits(template: &str, path: &str) -> bool {
    if template.ends_with('/') {
        return path.starts_with(template);
    }
    let mut given = path.split('/');
    let agrees = |wanted| {
        given.next().is_some_and(|found| found == wanted || (wanted == "{}" && !found.is_empty()))
    };
    template.split('/').all(agrees) && given.next().is_none()
}

/// The usual path of an endpoint that is published under an `ISSUER` with a path (RFC 8414 §3.1).
pub fn as_published<'a>(path: &'a str, issuer_path: &str) -> Option<&'a str> {
    if issuer_path.is_empty() {
        return None;
    }
    if path.strip_prefix(METADATA).map(|rest| rest.trim_end_matches('/')) == Some(issuer_path) {
        return Some(METADATA);
    }
    let rest = path.strip_prefix(issuer_path)?;
    (rest.starts_with('/') && !rest.starts_with("/security/")).then_some(rest)
}

/// A password sent to `/oauth/token/` must not reach the origin, or its logs.
#[inline(never)]
pub fn is_near_secrets<'a>(
    path: &str,
    readings: impl FnOnce() -> &'a [Reading],
    issuer_path: &str,
    features: Features,
) -> bool {
    let mentions = |word: &[u8]| {
        path.as_bytes().windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
    };
    if !path.contains('%') && !mentions(b"oauth") && !mentions(b"security") {
        return false;
    }
    let takes_secrets = |path: &str| {
        has_our_prefix(path)
            && served(features).any(|(template, body)| body == Body::Secret && fits(template, path))
    };
    let fold = |path: &str| path.to_ascii_lowercase().replace('_', "-");
    let issuer_path = fold(issuer_path);
    let starts_like = |reading: &Reading, start: &str| {
        let same =
            |(found, wanted): (&u8, u8)| found.to_ascii_lowercase() == wanted || *found == b'_';
        !start.is_empty() && reading.iter().zip(start.bytes()).all(same)
    };
    let is_near = |reading: &&Reading| {
        PREFIXES.into_iter().chain([&*issuer_path]).any(|start| starts_like(reading, start))
    };
    readings().iter().filter(is_near).any(|reading| {
        let plain = fold(&String::from_utf8_lossy(reading));
        let plain = plain.trim_end_matches('/');
        let plain = plain.strip_suffix(".json").unwrap_or(plain);
        takes_secrets(plain) || plain.strip_prefix(&issuer_path).is_some_and(takes_secrets)
    })
}
