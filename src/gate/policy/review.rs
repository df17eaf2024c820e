//! Rules that are valid but unlikely to do what their author wants. Nothing here changes a verdict.

use edge_core::identity::{effective_roles, holds};

use super::intent::meant_path;
use super::pattern::Pattern;
use super::rule::{Compiled, Matcher, Rule};
use super::table::Policy;

pub struct Finding {
    /// Names the rule and the fix.
    pub message: String,
    /// The table as written lets in someone whom the rule is there to keep out.
    pub widens_access: bool,
}

impl Policy {
    pub fn review(&self) -> Vec<Finding> {
        let checks = [Self::misspelt, Self::shadowed, Self::get_only, Self::index_file];
        let findings = |compiled| checks.into_iter().filter_map(move |check| check(self, compiled));
        self.rules.iter().flat_map(findings).collect()
    }

    fn misspelt(&self, Compiled { rule, corrected, .. }: &Compiled) -> Option<Finding> {
        let meant = corrected.as_ref()?;
        let mut fixes: Vec<_> = meant_path(&rule.path)
            .map(|path| format!("Write its path as {path}."))
            .into_iter()
            .collect();
        match &meant.methods {
            methods if *methods == rule.methods => {}
            Some(methods) => fixes.push(format!("Write its methods as {}.", methods.join(", "))),
            None => fixes.push("Leave `methods` out to match every method.".to_owned()),
        }
        let widens_access = self.rules.iter().skip(rule.index + 1).any(|later| {
            later.written.pattern.overlaps(&meant.pattern)
                && share_a_method(&later.written, meant)
                && is_wider(&later.rule, rule)
        });
        let methods = rule.methods.as_ref().filter(|_| meant.methods != rule.methods);
        let fault = methods.map_or_else(
            || "has a parameter in another router's spelling".to_owned(),
            |methods| format!("lists {}, which are not all HTTP methods", methods.join(", ")),
        );
        let message = format!(
            "{} {fault}. Callers must satisfy the table both as written and as meant. {}",
            rule.title(),
            fixes.join(" ")
        );
        Some(Finding { message, widens_access })
    }

    fn shadowed(&self, compiled: &Compiled) -> Option<Finding> {
        let (rule, matcher) = (&compiled.rule, compiled.meant());
        let shadow = |earlier: &Compiled| {
            let above = earlier.meant();
            if !above.pattern.covers(&matcher.pattern) || !share_a_method(above, matcher) {
                return None;
            }
            let widens_access = is_wider(&earlier.rule, rule);
            let (this, that) = (rule.title(), earlier.rule.title());
            let message = match &above.methods {
                Some(methods) if !has_all_methods(above, matcher) => {
                    // One path with a rule for each method, or open preflights, is as intended.
                    let is_intended =
                        matcher.pattern.covers(&above.pattern) || methods == &["OPTIONS"];
                    if is_intended || !widens_access {
                        return None;
                    }
                    format!(
                        "{this} never decides {}, because {that} comes first and allows more. \
                         Move it above that rule, or list only the other methods in it.",
                        methods.join(", ")
                    )
                }
                _ => format!(
                    "{this} never matches, because {that} comes first. Move it above that rule."
                ),
            };
            Some(Finding { message, widens_access })
        };
        // The last among equals wins, so this is the first that widens access, or else the first.
        let earlier = self.rules.iter().take(rule.index).rev();
        earlier.filter_map(shadow).max_by_key(|finding| finding.widens_access)
    }

    fn get_only(&self, compiled: &Compiled) -> Option<Finding> {
        let (rule, matcher) = (&compiled.rule, compiled.meant());
        if !matcher.has_method("GET")
            || !matcher.methods.iter().flatten().all(|name| name == "GET" || name == "HEAD")
        {
            return None;
        }
        let other =
            self.first_covering(&matcher.pattern, "POST").filter(|other| is_wider(other, rule))?;
        // A rule of its own for POST on the same path was thought about.
        (other.path != rule.path && other.index > rule.index).then(|| Finding {
            message: format!(
                "{} is for GET only, and {} lets more callers POST there. Some servers answer a \
                 POST with the same page. Leave `methods` out, or add a rule for the other methods.",
                rule.title(),
                other.title()
            ),
            widens_access: false,
        })
    }

    fn index_file(&self, Compiled { rule, .. }: &Compiled) -> Option<Finding> {
        let (folder, file) = rule.path.rsplit_once('/')?;
        let stem = file.split_once('.')?.0.to_ascii_lowercase();
        let pattern = Pattern::parse(&format!("{folder}/"))
            .ok()
            .filter(|_| stem == "index" || stem == "default")?;
        let other = self.first_covering(&pattern, "GET").filter(|other| is_wider(other, rule))?;
        let message = format!(
            "{} guards a file that many servers also give at {folder}/, where {} lets more callers \
             in. Guard {folder}/* instead.",
            rule.title(),
            other.title()
        );
        Some(Finding { message, widens_access: false })
    }

    fn first_covering(&self, pattern: &Pattern, method: &str) -> Option<&Rule> {
        let decides =
            |matcher: &Matcher| matcher.has_method(method) && matcher.pattern.covers(pattern);
        self.rules.iter().find(|compiled| decides(compiled.meant())).map(|found| &found.rule)
    }
}

fn share_a_method(a: &Matcher, b: &Matcher) -> bool {
    let listed_in =
        |a: &Matcher, b: &Matcher| a.methods.iter().flatten().any(|name| b.has_method(name));
    a.methods.is_none() || listed_in(a, b) || listed_in(b, a)
}

fn has_all_methods(a: &Matcher, b: &Matcher) -> bool {
    b.methods
        .as_ref()
        .map_or(a.methods.is_none(), |names| names.iter().all(|name| a.has_method(name)))
}

/// Whether `a` admits some caller whom `b` refuses.
fn is_wider(a: &Rule, b: &Rule) -> bool {
    let is_refused = |role: &String| {
        !effective_roles(std::slice::from_ref(role)).iter().any(|held| holds(&b.allow, held))
            || !b.scopes.iter().all(|scope| holds(&a.scopes, scope))
    };
    !b.admits_guests() && a.allow.iter().any(is_refused)
}
