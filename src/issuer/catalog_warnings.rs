//! Warnings about settings that name a role or a scope which D1 lacks.

use edge_core::platform::Platform;
use edge_gate::config::Config;
use edge_gate::config::warnings::{Warning, about_routes};
use edge_gate::policy::table::Policy;

use crate::context::Memory;
use crate::identity::catalog::{Catalog, Section};

/// Logs them, once an isolate.
pub async fn log_once(platform: &impl Platform, config: &Config, memory: &Memory) {
    let names_none = || about(config, |_, _| false).is_empty();
    if memory.has_reviewed_catalog.replace(true) || names_none() {
        return;
    }
    let Ok(catalog) = Catalog::load(platform).await else {
        return memory.has_reviewed_catalog.set(false);
    };
    for warning in about(config, |section, name| catalog.has(section, name)) {
        warning.log_line().write(platform);
    }
}

pub fn about(config: &Config, exists: impl Fn(Section, &str) -> bool) -> Vec<Warning> {
    let mut found = about_rules(&config.policy, &exists);
    found.extend(about_required_roles(&config.roles_with_second_factor, exists));
    found
}

/// A role or scope that does not exist is held by nobody, which only takes access away.
pub fn about_rules(policy: &Policy, exists: impl Fn(Section, &str) -> bool) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for section in [Section::Roles, Section::Scopes] {
        let names = policy.rules().flat_map(|rule| {
            let names = if section == Section::Roles { &rule.allow } else { &rule.scopes };
            names.iter().map(|name| (rule.title(), name))
        });
        for (rule, name) in names {
            if !section.is_built_in(name) && !exists(section, name) {
                let noun = section.noun();
                let message = format!(
                    "{rule} names the {noun} `{name}`, which does not exist. \
                     Fix its spelling, or create the {noun}."
                );
                warnings.push(about_routes(&message, false));
            }
        }
    }
    warnings
}

/// Here a misspelt role spares its holders their second factor.
pub fn about_required_roles(
    roles: &[String],
    exists: impl Fn(Section, &str) -> bool,
) -> Vec<Warning> {
    let warning = |role: &String| Warning {
        setting: "REQUIRE_SECOND_FACTOR".to_owned(),
        message: format!(
            "REQUIRE_SECOND_FACTOR names the role `{role}`, which does not exist. Fix its spelling, or create the role."
        ),
        is_unsafe: true,
    };
    let is_missing =
        |role: &&String| !Section::Roles.is_built_in(role) && !exists(Section::Roles, role);
    roles.iter().filter(is_missing).map(warning).collect()
}
