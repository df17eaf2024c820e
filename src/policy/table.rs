//! The table of rules, and what it demands of one request.

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use super::pattern::{Leniency, Pattern, Spellings};
use super::readings::readings;
use crate::identity::{GUEST, holds, new_name};

const DEFAULT_ROUTES: &str = r#"[
    { "path": "/", "methods": ["GET"], "allow": ["guest"] },
    { "path": "/public/*", "allow": ["guest"] },
    { "path": "/admin/*", "allow": ["admin"] },
    { "path": "/*", "allow": ["user", "admin"] }
]"#;

/// A misspelt `methods` or `scopes` would widen a rule in silence, so unknown keys are errors.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    #[serde(skip_deserializing)]
    index: usize,
    path: String,
    methods: Option<Vec<String>>,
    allow: Vec<String>,
    #[serde(default)]
    scopes: Vec<String>,
}

impl Rule {
    fn compile(mut self, index: usize) -> Result<(Pattern, Self), String> {
        let pattern = Pattern::parse(&self.path).map_err(|problem| format!("path {problem}"))?;
        if let Some(methods) = &mut self.methods {
            let is_method = |name: &String| {
                !name.is_empty()
                    && name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-')
            };
            if methods.is_empty() || !methods.iter().all(is_method) {
                return Err("methods must list HTTP methods, or be left out for all".to_owned());
            }
            methods.iter_mut().for_each(|method| method.make_ascii_uppercase());
        }
        for name in self.allow.iter().chain(&self.scopes) {
            new_name(name).map_err(|problem| format!("roles and scopes {problem}"))?;
        }
        if self.admits_guests() && !self.scopes.is_empty() {
            return Err("scopes cannot be asked of guests".to_owned());
        }
        Ok((pattern, Self { index, ..self }))
    }

    fn covers(&self, method: &str) -> bool {
        let listed = |methods: &Vec<String>| {
            holds(methods, method) || (method == "HEAD" && holds(methods, "GET"))
        };
        self.methods.as_ref().is_none_or(listed)
    }

    fn admits_guests(&self) -> bool {
        holds(&self.allow, GUEST)
    }
}

#[derive(Debug, Clone)]
pub struct Policy(Vec<(Pattern, Rule)>);

impl Default for Policy {
    fn default() -> Self {
        Self::parse(DEFAULT_ROUTES).unwrap_or(Self(Vec::new()))
    }
}

impl Policy {
    pub fn parse(json: &str) -> Result<Self, String> {
        let rules: Vec<Rule> = serde_json::from_str(json)
            .map_err(|error| format!("is not a list of rules: {error}"))?;
        let compile = |(index, rule): (usize, Rule)| {
            rule.compile(index)
                .map_err(|problem| format!("has a fault in rule {}: {problem}", index + 1))
        };
        rules.into_iter().enumerate().map(compile).collect::<Result<_, _>>().map(Self)
    }

    /// The rules that decide a request, under every reading of it.
    pub fn demand(&self, method: &str, target: &str) -> Demand<'_> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let (Ok(paths), Some(methods)) = (readings(path), method_readings(method, query)) else {
            return Demand(Vec::new());
        };
        let mut rulings: Vec<Ruling<'_>> = Vec::new();
        for path in paths.into_iter().map(Spellings::new) {
            for method in &methods {
                for leniency in Leniency::all_for(&path) {
                    let rule = self.first_match(method, &path, leniency);
                    let index = |rule: Option<&Rule>| rule.map(|rule| rule.index);
                    if !rulings.iter().any(|ruling| index(ruling.rule) == index(rule)) {
                        let path = String::from_utf8_lossy(&path.exact).into_owned();
                        rulings.push(Ruling { path, method: method.clone(), rule });
                    }
                }
            }
        }
        Demand(rulings)
    }

    fn first_match(&self, method: &str, path: &Spellings, leniency: Leniency) -> Option<&Rule> {
        let decides = |(pattern, rule): &&(Pattern, Rule)| {
            rule.covers(method) && pattern.matches(path, leniency)
        };
        self.0.iter().find(decides).map(|(_, rule)| rule)
    }
}

/// Several frameworks take `POST …?_method=DELETE` for a DELETE. `None` if it names two methods.
fn method_readings(method: &str, query: &str) -> Option<Vec<String>> {
    let mut methods = vec![method.to_owned()];
    if method == "POST" {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().replace('+', " ");
        for (name, value) in query.split(['&', ';']).filter_map(|pair| pair.split_once('=')) {
            // PHP reads a dot in a name as an underscore; `_method[]` gives some parsers a list.
            let is_override =
                matches!(decode(name).trim_start().split('[').next(), Some("_method" | ".method"));
            let value = decode(value).trim().to_uppercase();
            if is_override && !methods.contains(&value) {
                methods.push(value);
            }
            if methods.len() > 2 {
                return None;
            }
        }
    }
    Some(methods)
}

/// One reading of a request and the rule that decides it, if any.
#[derive(Debug, Serialize)]
pub struct Ruling<'a> {
    path: String,
    method: String,
    rule: Option<&'a Rule>,
}

/// A caller must satisfy every ruling. Without any, the path is unreadable and nobody does.
#[derive(Debug, Serialize)]
pub struct Demand<'a>(Vec<Ruling<'a>>);

impl Demand<'_> {
    pub fn is_readable(&self) -> bool {
        !self.0.is_empty()
    }

    fn every_rule(&self, condition: impl Fn(&Rule) -> bool) -> bool {
        self.is_readable() && self.0.iter().all(|ruling| ruling.rule.is_some_and(&condition))
    }

    pub fn admits_guests(&self) -> bool {
        self.every_rule(Rule::admits_guests)
    }

    pub fn admits_nobody(&self) -> bool {
        !self.every_rule(|rule| !rule.allow.is_empty())
    }

    /// The error is the cause, for the log.
    pub fn check(&self, roles: &[String], scopes: &[String]) -> Result<(), &'static str> {
        let has_role =
            |rule: &Rule| rule.admits_guests() || rule.allow.iter().any(|role| holds(roles, role));
        let has_scopes = |rule: &Rule| rule.scopes.iter().all(|scope| holds(scopes, scope));
        let cause = if !self.is_readable() {
            "unreadable path"
        } else if self.admits_nobody() {
            "no rule allows the path"
        } else if !self.every_rule(has_role) {
            "role lacking"
        } else if !self.every_rule(has_scopes) {
            "scope lacking"
        } else {
            return Ok(());
        };
        Err(cause)
    }
}
