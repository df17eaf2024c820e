//! One rule: the requests that it reaches, and the callers that it admits.

use edge_core::identity::{AccountKind, GUEST, holds, new_name, new_scope};
use serde::{Deserialize, Serialize};

use super::intent::{meant_methods, meant_path};
use super::pattern::Pattern;

/// A misspelt `methods` or `scopes` would widen a rule in silence, so unknown keys are errors.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    #[serde(skip_deserializing)]
    pub index: usize,
    pub path: String,
    pub methods: Option<Vec<String>>,
    pub allow: Vec<String>,
    #[serde(default)]
    pub scopes: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pass_bearer: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub read_ahead: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub second_factor: bool,
    /// Whose session cookie counts here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub browser: Option<AccountKind>,
}

impl Rule {
    pub fn admits_guests(&self) -> bool {
        holds(&self.allow, GUEST)
    }

    /// How a message names it.
    pub fn title(&self) -> String {
        format!("rule {} ({})", self.index + 1, self.path)
    }

    fn check(&self) -> Result<(), String> {
        let is_method = |name: &String| {
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-')
        };
        if self
            .methods
            .as_ref()
            .is_some_and(|names| names.is_empty() || !names.iter().all(is_method))
        {
            return Err("methods must list HTTP methods, or be left out for all".to_owned());
        }
        let roles = self.allow.iter().map(|name| new_name(name));
        for checked in roles.chain(self.scopes.iter().map(|name| new_scope(name))) {
            checked.map_err(|problem| format!("roles and scopes {problem}"))?;
        }
        if self.admits_guests() && !self.scopes.is_empty() {
            return Err("scopes cannot be asked of guests".to_owned());
        }
        if self.admits_guests() && self.second_factor {
            return Err("a second factor cannot be asked of guests".to_owned());
        }
        if self.pass_bearer && !self.admits_guests() {
            return Err("pass_bearer is only for a rule that allows guest".to_owned());
        }
        Ok(())
    }
}

/// The requests that a rule speaks for.
#[derive(Debug, Clone)]
pub struct Matcher {
    pub pattern: Pattern,
    /// `None` is every method.
    pub methods: Option<Vec<String>>,
}

impl Matcher {
    pub fn has_method(&self, method: &str) -> bool {
        let listed = |methods: &Vec<String>| {
            holds(methods, method) || (method == "HEAD" && holds(methods, "GET"))
        };
        self.methods.as_ref().is_none_or(listed)
    }
}

#[derive(Debug, Clone)]
pub struct Compiled {
    pub rule: Rule,
    pub written: Matcher,
    /// Only if the rule is misspelt.
    pub corrected: Option<Matcher>,
}

impl Compiled {
    pub fn new(mut rule: Rule, index: usize) -> Result<Self, String> {
        let parse = |path: &str| Pattern::parse(path).map_err(|problem| format!("path {problem}"));
        let pattern = parse(&rule.path)?;
        rule.check()?;
        rule.index = index;
        rule.methods.iter_mut().flatten().for_each(|method| method.make_ascii_uppercase());

        let path = meant_path(&rule.path);
        let methods = rule.methods.as_deref().and_then(meant_methods);
        let corrected = if path.is_some() || methods != rule.methods {
            Some(Matcher { pattern: parse(path.as_ref().unwrap_or(&rule.path))?, methods })
        } else {
            None
        };
        Ok(Self { written: Matcher { pattern, methods: rule.methods.clone() }, corrected, rule })
    }

    pub fn meant(&self) -> &Matcher {
        self.corrected.as_ref().unwrap_or(&self.written)
    }
}
