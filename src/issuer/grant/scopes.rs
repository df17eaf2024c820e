//! How far a token reaches: its resource, if any, and its scopes.

use edge_core::identity::OPENID_SCOPES;
use edge_core::identity::holds;
use edge_gate::policy::resource::Resource;

use super::error::GrantError;
use crate::context::Context;
use crate::identity::client::Client;
use crate::platform::Platform;

/// What a token request asks for.
#[derive(Default)]
pub struct RequestedAccess {
    pub scope: Option<String>,
    pub resource: Option<String>,
}

pub struct GrantedAccess<'a> {
    pub resource: Option<&'a Resource>,
    pub scopes: Vec<String>,
}

/// The most that a client can have.
pub struct ScopeLimits<'a> {
    resource: Option<&'a Resource>,
    allowed: Vec<String>,
    default: Vec<String>,
}

impl<'a> ScopeLimits<'a> {
    /// `confined` is the path of the resource that a code or a session already has.
    pub fn new(
        cx: &'a Context<impl Platform>,
        client: &Client,
        asked: &RequestedAccess,
        confined: Option<&str>,
    ) -> Result<Self, GrantError> {
        let resources = &cx.config().resources;
        // Without any resources the parameter is ignored, as every unknown one is.
        let named = asked.resource.as_deref().filter(|_| !resources.all().is_empty());
        let resource = match (named.map(|uri| cx.resource(uri)), confined) {
            (None, None) if !client.permissions.third_party => None,
            (Some(Some(named)), path) if path.is_none_or(|path| path == named.path) => Some(named),
            (None, Some(path)) => Some(resources.at(path).ok_or(GrantError::InvalidTarget)?),
            _ => return Err(GrantError::InvalidTarget),
        };
        let (mut allowed, mut default) =
            (client.permissions.scopes.clone(), client.permissions.default_scopes.clone());
        if let Some(resource) = resource {
            allowed = resource.scopes.clone();
            allowed.retain(|scope| {
                client.registration.is_some() || holds(&client.permissions.scopes, scope)
            });
            default.retain(|scope| holds(&allowed, scope));
            if default.is_empty() {
                default.clone_from(&allowed);
            }
        }
        Ok(Self { resource, allowed, default })
    }

    /// For the code flow.
    pub fn with_openid(mut self) -> Self {
        self.allowed.extend(OPENID_SCOPES.map(str::to_owned));
        self
    }

    /// No more than was `granted` earlier, and by default all of that which is still allowed.
    pub fn within(self, granted: &[String]) -> Self {
        let allowed: Vec<_> =
            granted.iter().filter(|scope| holds(&self.allowed, scope)).cloned().collect();
        Self { default: allowed.clone(), allowed, ..self }
    }

    /// The scopes asked for, which must all be allowed, or else the default.
    pub fn choose(self, scope: Option<&str>) -> Result<GrantedAccess<'a>, GrantError> {
        let mut scopes = Vec::new();
        for name in scope.unwrap_or("").split(' ').filter(|name| !name.is_empty()) {
            if !holds(&self.allowed, name) {
                return Err(GrantError::InvalidScope(name.to_owned()));
            }
            if !holds(&scopes, name) {
                scopes.push(name.to_owned());
            }
        }
        Ok(GrantedAccess {
            resource: self.resource,
            scopes: if scopes.is_empty() { self.default } else { scopes },
        })
    }
}
