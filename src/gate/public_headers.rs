//! The origin's `Location`, cookies and opener policy, as the client must see them.

use edge_core::http::base_url::BaseUrl;

use crate::config::Config;
use crate::cookies;

/// The public form of a `Location` that points into the origin, or `None` to leave it.
pub fn public_location(location: &str, origin: &BaseUrl, public_origin: &str) -> Option<String> {
    let below_base = |target| below(target, &origin.path);
    if location.starts_with('/') && !location.starts_with("//") {
        let target = below_base(location).filter(|_| !origin.path.is_empty())?;
        // Left relative, `/base//host` would become a redirect to `host`.
        let is_ambiguous = target.get(1..).is_some_and(|rest| rest.starts_with(['/', '\\', '\t']));
        return Some(if is_ambiguous { [public_origin, &target].concat() } else { target });
    }
    let (scheme, rest) = location.split_once("//")?;
    let (authority, target) =
        rest.split_at_checked(rest.find(['/', '?', '#']).unwrap_or(rest.len()))?;
    // An origin behind TLS termination often names itself with the other scheme.
    let named = BaseUrl::parse(&format!(
        "{}//{authority}",
        if scheme.is_empty() { "https:" } else { scheme }
    ))
    .ok()?;
    (authority_of(&named) == authority_of(origin))
        .then(|| [public_origin, &below_base(target).unwrap_or_else(|| target.to_owned())].concat())
}

/// The origin's `Set-Cookie` values as the client gets them.
pub fn public_cookies(config: &Config, cookies: &[String]) -> Vec<String> {
    let base_path = config.origin.base_path();
    let theirs =
        cookies.iter().filter(|cookie| !(config.features.browser && cookies::sets_ours(cookie)));
    theirs
        .map(
            |cookie| {
                if base_path.is_empty() { cookie.clone() } else { public_cookie(cookie, base_path) }
            },
        )
        .collect()
}

/// A `Set-Cookie` value whose `Path` has lost the origin's base path, or it would never come back.
fn public_cookie(cookie: &str, base_path: &str) -> String {
    let rewrite = |(position, part): (usize, &str)| {
        let (name, path) = part.split_once('=').filter(|_| position > 0)?;
        let path =
            below(path.trim(), base_path).filter(|_| name.trim().eq_ignore_ascii_case("path"))?;
        Some(format!("{name}={path}"))
    };
    let parts = cookie.split(';').enumerate();
    parts
        .map(|part| rewrite(part).unwrap_or_else(|| part.1.to_owned()))
        .collect::<Vec<_>>()
        .join(";")
}

fn below(target: &str, base_path: &str) -> Option<String> {
    let ends_segment = |rest: &&str| rest.is_empty() || rest.starts_with(['/', '?', '#']);
    let rest = target.strip_prefix(base_path).filter(ends_segment)?;
    Some(if rest.starts_with('/') { rest.to_owned() } else { format!("/{rest}") })
}

/// A page of the origin must not have the policy of our pages, or a window that it opened could
/// reach one that it then goes to. `None` to leave it.
pub fn public_opener_policy(config: &Config, policy: &str) -> Option<String> {
    const OURS: &str = "noopener-allow-popups";
    (config.features.browser && policy.contains(OURS))
        .then(|| policy.replace(OURS, "same-origin-allow-popups"))
}

fn authority_of(url: &BaseUrl) -> Option<&str> {
    url.origin.split_once("://").map(|(_, authority)| authority)
}
