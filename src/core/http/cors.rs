//! CORS from `CORS_ORIGINS`.

use super::base_url::{BaseUrl, host_of};
use super::message::{Head, Response};
use crate::text::encoding::excerpt;

/// The origin's own values of these are removed, so that the setting alone decides.
pub const REPLACED_HEADERS: [&str; 2] =
    ["access-control-allow-origin", "access-control-allow-credentials"];
const ANY: &str = "*";
const EXPOSED: &str = "WWW-Authenticate, Retry-After, X-Request-Id";

#[derive(Debug, Clone)]
pub struct Cors {
    origins: Vec<String>,
}

/// A browser's preflight carries these two headers and no body.
pub fn is_preflight(head: &Head) -> bool {
    head.method == "OPTIONS"
        && head.header("origin").is_some()
        && head.header("access-control-request-method").is_some()
        && head.declared_length() == Some(0)
}

impl Cors {
    /// Reads a JSON list, or origins separated by commas. An empty list is as good as no setting.
    pub fn parse(text: &str) -> Result<Option<Self>, String> {
        let listed: Vec<String> = if text.trim_start().starts_with('[') {
            serde_json::from_str(text).map_err(|_| "is not a list of origins")?
        } else {
            text.split(',').map(str::to_owned).collect()
        };
        let read = |entry: &String| {
            origin(entry.trim())
                .ok_or_else(|| format!("has `{}`, which is not an origin", excerpt(entry, 80)))
        };
        let origins = listed.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        Ok((!origins.is_empty()).then_some(Self { origins }))
    }

    /// Headers to append to any answer.
    pub fn response_headers(&self, head: &Head) -> Vec<(&'static str, String)> {
        let mut headers = vec![("vary", "Origin")];
        let is_listed = |origin: &str| self.origins.iter().any(|listed| covers(listed, origin));
        match head.header("origin") {
            Some(origin) if origin != ANY && is_listed(origin) => headers.extend([
                ("access-control-allow-origin", origin),
                ("access-control-allow-credentials", "true"),
            ]),
            Some(_) if is_listed(ANY) => headers.push(("access-control-allow-origin", ANY)),
            _ => {}
        }
        if headers.len() > 1 {
            headers.push(("access-control-expose-headers", EXPOSED));
        }
        headers.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
    }

    /// Grants whatever is asked: the request itself still has to pass the gate. It counts only
    /// together with an allow-origin header from [`Cors::response_headers`].
    pub fn preflight(head: &Head) -> Response {
        let mut response = Response::empty(204).with("access-control-max-age", "7200");
        for (asked, granted) in [
            ("access-control-request-method", "access-control-allow-methods"),
            ("access-control-request-headers", "access-control-allow-headers"),
        ] {
            if let Some(value) = head.header(asked).filter(|value| value.is_ascii()) {
                response = response.with(granted, value);
            }
        }
        response
    }

    /// For an answer that depends on no cookie and that any app's page needs.
    pub fn open_to_all(response: Response) -> Response {
        response
            .with("access-control-allow-origin", ANY)
            .with("access-control-expose-headers", EXPOSED)
    }

    /// Stands in for an origin that must not see this preflight. It only lets the browser send the
    /// real request: that one needs its token, and the origin's headers decide who may read it.
    pub fn preflight_for_origin(head: &Head) -> Response {
        let origin = head.header("origin").filter(|origin| origin.is_ascii()).unwrap_or("null");
        Self::preflight(head)
            .with("access-control-allow-origin", origin)
            .with("access-control-allow-credentials", "true")
            .with("access-control-max-age", "0")
            .with("vary", "Origin, Access-Control-Request-Method, Access-Control-Request-Headers")
    }
}

/// `https://*.example.com` covers every host below that name, and not the name itself.
fn covers(entry: &str, origin: &str) -> bool {
    let Some((scheme, parent)) = entry.split_once(ANY).filter(|_| entry != ANY) else {
        return entry == origin;
    };
    let is_label = |label: &str| {
        !label.is_empty()
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let labels = origin.strip_prefix(scheme).and_then(|rest| rest.strip_suffix(parent));
    labels.is_some_and(|labels| labels.split('.').all(is_label))
}

/// An entry as a browser would send it. Apps in a web view have schemes such as `capacitor`.
fn origin(entry: &str) -> Option<String> {
    if entry == ANY {
        return Some(ANY.to_owned());
    }
    if let Some((scheme, parent)) =
        entry.split_once("://*.").filter(|(_, parent)| !parent.contains(ANY))
    {
        let parent = origin(&format!("{scheme}://{parent}"))?;
        // `*.com` would be anyone.
        let host = host_of(&parent).trim_matches('.');
        let is_owned = host.contains('.') || host == "localhost";
        return is_owned.then(|| parent.replacen("://", "://*.", 1));
    }
    let (scheme, rest) = entry.split_once("://").filter(|_| !entry.contains(ANY))?;
    let scheme = scheme.to_ascii_lowercase();
    let web_scheme = if scheme == "https" { "https" } else { "http" };
    let url =
        BaseUrl::parse(&format!("{web_scheme}://{rest}")).ok().filter(|url| url.path.is_empty())?;
    Some(url.origin.replacen(web_scheme, &scheme, 1))
}
