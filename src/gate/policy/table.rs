//! The table of rules, and what it demands of one request.

use edge_core::identity::{AccountKind, holds};
use edge_core::text::encoding::fold;
use percent_encoding::percent_decode_str;
use serde::Serialize;

use super::index::Index;
use super::pattern::Leniency;
use super::readings::{Reading, readings, segments};
use super::resource::Resource;
use super::rule::{Compiled, Rule};
use super::segment::Segment;

const DEFAULT_ROUTES: &str = r#"[
    { "path": "/", "methods": ["GET"], "allow": ["guest"] },
    { "path": "/public/*", "allow": ["guest"] },
    { "path": "/admin/*", "allow": ["admin"] },
    { "path": "/*", "allow": ["user", "admin"] }
]"#;

#[derive(Debug, Clone)]
pub struct Policy {
    pub(super) rules: Vec<Compiled>,
    /// Whether to read the table as meant: never, or as well as written.
    senses: &'static [bool],
    index: Index,
    /// The most segments that a pattern has.
    depth: usize,
}

impl Default for Policy {
    fn default() -> Self {
        Self::parse(DEFAULT_ROUTES).unwrap_or_else(|_| Self::new(Vec::new()))
    }
}

impl Policy {
    pub fn parse(json: &str) -> Result<Self, String> {
        let rules: Vec<Rule> = serde_json::from_str(json)
            .map_err(|error| format!("is not a list of rules: {error}"))?;
        let compile = |(index, rule): (usize, Rule)| {
            Compiled::new(rule, index)
                .map_err(|problem| format!("has a fault in rule {}: {problem}", index + 1))
        };
        rules.into_iter().enumerate().map(compile).collect::<Result<_, _>>().map(Self::new)
    }

    fn new(rules: Vec<Compiled>) -> Self {
        let (mut index, mut depth) = (Index::default(), 0);
        for Compiled { rule, written, corrected } in &rules {
            for matcher in [written].into_iter().chain(corrected) {
                index.insert(&matcher.pattern, rule.index);
                depth = depth.max(matcher.pattern.segments.len());
            }
        }
        let is_misspelt = rules.iter().any(|compiled| compiled.corrected.is_some());
        Self { rules, senses: if is_misspelt { &[false, true] } else { &[false] }, index, depth }
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().map(|compiled| &compiled.rule)
    }

    /// The rules that decide a request, under every reading of it.
    pub fn requirements(&self, method: &str, target: &str) -> Requirements<'_> {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        self.requirements_under(&readings(path).unwrap_or_default(), method, query)
    }

    /// As [`Self::requirements`], for a path whose readings are at hand.
    pub fn requirements_under(
        &self,
        paths: &[Reading],
        method: &str,
        query: &str,
    ) -> Requirements<'_> {
        let methods = method_readings(method, query).unwrap_or_default();
        let (mut matches, mut candidates) = (Vec::<RuleMatch<'_>>::new(), Vec::new());
        let mut judged = Vec::new();
        for reading in paths {
            // Two more than any pattern has, since a router may drop the last as a final slash.
            let start = || segments(reading).take(self.depth + 2);
            // Readings that differ only further on have the same rules.
            if judged.iter().any(|other: &Vec<Segment<'_>>| {
                start().eq(other.iter().map(|segment| &*segment.exact))
            }) {
                continue;
            }
            let path: Vec<_> = start().map(Segment::new).collect();
            candidates.clear();
            self.index.candidates(&path, &mut candidates);
            for method in &methods {
                for (rule, as_meant) in self.deciders(&candidates, method, &path) {
                    let index = |rule: Option<&Rule>| rule.map(|rule| rule.index);
                    if !matches.iter().any(|found| index(found.rule) == index(rule)) {
                        let path = String::from_utf8_lossy(reading).into_owned();
                        matches.push(RuleMatch { path, method: method.clone(), rule, as_meant });
                    }
                }
            }
            judged.push(path);
        }
        Requirements(matches)
    }

    /// The first rule that matches, for each way to read the table and to compare with it.
    fn deciders<'a>(
        &'a self,
        candidates: &[usize],
        method: &str,
        path: &[Segment<'_>],
    ) -> impl Iterator<Item = (Option<&'a Rule>, bool)> {
        self.senses.iter().flat_map(move |&as_meant| {
            Leniency::all_for(path).map(move |leniency| {
                let decides = |compiled: &&Compiled| {
                    let matcher = if as_meant { compiled.meant() } else { &compiled.written };
                    matcher.has_method(method) && matcher.pattern.matches(path, leniency)
                };
                let matching =
                    candidates.iter().filter_map(|&at| self.rules.get(at)).filter(decides);
                (matching.map(|compiled| &compiled.rule).min_by_key(|rule| rule.index), as_meant)
            })
        })
    }

    /// Whether a token for `resource` passes somewhere whatever its scopes are.
    pub fn opens_without_scope(&self, resource: &Resource) -> bool {
        let Some(area) = &resource.pattern else { return true };
        for Compiled { rule, written, .. } in &self.rules {
            if written.pattern.overlaps(area) && rule.scopes.is_empty() && !rule.allow.is_empty() {
                return true;
            }
            if written.pattern.covers(area) && written.methods.is_none() {
                break;
            }
        }
        false
    }
}

/// Several frameworks take `POST …?_method=DELETE` for a DELETE. `None` if it names two methods.
fn method_readings(method: &str, query: &str) -> Option<Vec<String>> {
    if method == "POST" && !query.is_empty() {
        overridden_posts(query)
    } else {
        Some(vec![method.to_owned()])
    }
}

#[inline(never)]
fn overridden_posts(query: &str) -> Option<Vec<String>> {
    let mut methods = vec!["POST".to_owned()];
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().replace('+', " ");
    let pairs = query.split(['&', ';']).filter_map(|pair| pair.split_once('='));
    for (name, value) in pairs.filter(|(name, _)| name.len() >= "_method".len()) {
        // PHP reads a dot in a name as an underscore; `_method[]` gives some parsers a list.
        if !matches!(decode(name).trim_start().split('[').next(), Some("_method" | ".method")) {
            continue;
        }
        // As upper-casing does, this makes a POST of `poſt`, and it needs no further Unicode table.
        let value = fold(&decode(value).trim().replace('ı', "i")).to_ascii_uppercase();
        if !methods.contains(&value) {
            methods.push(value);
        }
        if methods.len() > 2 {
            return None;
        }
    }
    Some(methods)
}

/// One reading of a request and the rule that decides it, if any.
#[derive(Debug, Serialize)]
pub struct RuleMatch<'a> {
    path: String,
    method: String,
    rule: Option<&'a Rule>,
    /// Only a misspelt rule's corrected form leads here.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    as_meant: bool,
}

/// A caller must satisfy every rule that matched. Without any, the path is unreadable and nobody does.
#[derive(Debug, Serialize)]
pub struct Requirements<'a>(Vec<RuleMatch<'a>>);

impl Requirements<'_> {
    pub fn is_readable(&self) -> bool {
        !self.0.is_empty()
    }

    fn every_rule(&self, condition: impl Fn(&Rule) -> bool) -> bool {
        self.is_readable() && self.0.iter().all(|found| found.rule.is_some_and(&condition))
    }

    pub fn admits_guests(&self) -> bool {
        self.every_rule(Rule::admits_guests)
    }

    pub fn passes_bearer(&self) -> bool {
        self.every_rule(|rule| rule.pass_bearer)
    }

    pub fn reads_ahead(&self) -> bool {
        self.every_rule(|rule| rule.read_ahead)
    }

    /// The kind of account whose cookie counts, if every rule names the same.
    pub fn browser(&self) -> Option<AccountKind> {
        let kind = self.0.first()?.rule?.browser?;
        self.every_rule(|rule| rule.browser == Some(kind)).then_some(kind)
    }

    /// All that its rules ask for.
    pub fn scopes(&self) -> Vec<&str> {
        let mut scopes = Vec::new();
        for scope in self.0.iter().filter_map(|found| found.rule).flat_map(|rule| &rule.scopes) {
            if !scopes.contains(&scope.as_str()) {
                scopes.push(scope.as_str());
            }
        }
        scopes
    }

    pub fn needs_second_factor(&self) -> bool {
        !self.every_rule(|rule| !rule.second_factor)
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
