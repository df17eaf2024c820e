//! The parts of the API that other people's apps may be granted (RFC 8707).

use edge_core::identity::{MAX_NAMES, MAX_SCOPE_BYTES, new_display_name, new_scope};
use serde::Deserialize;

use super::pattern::Pattern;
use super::readings::{Reading, readings};

/// Followed by a resource's path (RFC 9728 §3.1).
pub const METADATA_PATH: &str = "/.well-known/oauth-protected-resource";
const MAX_PATH_BYTES: usize = 100;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Resource {
    /// Without a final slash, and so empty for the whole site.
    pub path: String,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub scopes: Vec<String>,
    /// Its path and all below, as a rule would say it.
    #[serde(skip)]
    pub(super) pattern: Option<Pattern>,
}

impl Resource {
    fn checked(self) -> Result<Self, String> {
        let path =
            self.path.strip_suffix("/*").unwrap_or(&self.path).trim_end_matches('/').to_owned();
        let is_plain = self.path.starts_with('/')
            && path.len() <= MAX_PATH_BYTES
            && path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte))
            && (path.is_empty() || readings(&path).is_ok_and(|found| found.len() == 1));
        if !is_plain {
            return Err("path must start with / and have at most 100 letters, digits or / - . _ ~"
                .to_owned());
        }
        let name = new_display_name(if self.name.is_empty() { &self.path } else { &self.name })
            .map_err(|problem| format!("name {problem}"))?;
        for scope in &self.scopes {
            new_scope(scope).map_err(|problem| format!("scopes {problem}"))?;
        }
        if self.scopes.len() > MAX_NAMES || self.scopes.join(" ").len() >= MAX_SCOPE_BYTES {
            return Err("scopes must be at most 20, of 1,300 characters in all".to_owned());
        }
        Ok(Self {
            pattern: Pattern::parse(&format!("{path}/*")).ok(),
            path,
            name,
            scopes: self.scopes,
        })
    }

    /// `origin` is the issuer's.
    pub fn uri(&self, origin: &str) -> String {
        [origin, &self.path].concat()
    }

    fn contains(&self, path: &[u8]) -> bool {
        path.strip_prefix(self.path.as_bytes()).is_some_and(|rest| matches!(rest, [] | [b'/', ..]))
    }
}

#[derive(Debug, Default)]
pub struct Resources(Vec<Resource>);

impl Resources {
    pub fn parse(json: &str) -> Result<Self, String> {
        let given: Vec<Resource> = serde_json::from_str(json)
            .map_err(|error| format!("is not a list of resources: {error}"))?;
        let mut resources = Self::default();
        for (index, resource) in given.into_iter().enumerate() {
            let fault = |problem| format!("has a fault in entry {}: {problem}", index + 1);
            let resource = resource.checked().map_err(fault)?;
            if resources.at(&resource.path).is_some() {
                return Err(fault("its path is that of an earlier one".to_owned()));
            }
            resources.0.push(resource);
        }
        Ok(resources)
    }

    pub fn all(&self) -> &[Resource] {
        &self.0
    }

    pub fn at(&self, path: &str) -> Option<&Resource> {
        self.0.iter().find(|resource| resource.path == path.trim_end_matches('/'))
    }

    /// The one whose metadata is at `path`.
    pub fn described_at(&self, path: &str) -> Option<&Resource> {
        self.at(path.strip_prefix(METADATA_PATH)?)
    }

    /// A final slash and the letter case of the scheme and host make no difference.
    pub fn named(&self, origin: &str, uri: &str) -> Option<&Resource> {
        let (start, path) = uri.split_at_checked(origin.len())?;
        self.at(path).filter(|_| start.eq_ignore_ascii_case(origin))
    }

    /// Whether every reading of a path lies in `resource`, and in no narrower one however the origin
    /// compares.
    pub fn confines(&self, resource: &Resource, readings: &[Reading]) -> bool {
        let is_in_narrower = |reading: &Reading| {
            let mut narrower = self.0.iter().filter(|other| other.path.len() > resource.path.len());
            narrower.any(|other| other.pattern.as_ref().is_none_or(|area| area.may_match(reading)))
        };
        !readings.is_empty()
            && readings.iter().all(|reading| resource.contains(reading) && !is_in_narrower(reading))
    }

    /// The narrowest one that `path`, as written, is at or below.
    pub fn around(&self, path: &str) -> Option<&Resource> {
        self.0
            .iter()
            .filter(|resource| resource.contains(path.as_bytes()))
            .max_by_key(|resource| resource.path.len())
    }
}
