//! The settings, as the Worker would read them.

use edge_core::identity::holds;
use edge_gate::config::{self, Config, Features, Settings, warnings};
use edge_gate::own_paths;
use edge_gate::policy::readings::readings;
use edge_gate::policy::resource::Resources;
use edge_gate::policy::table::Policy;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::catalog_warnings;
use crate::fields::Fields;
use crate::identity::catalog::Section;

/// `settings` is a JSON object, or empty. It says which endpoints are on.
pub fn explain_route(
    routes: &str,
    method: &str,
    target: &str,
    settings: &str,
) -> Result<Value, String> {
    let policy = match routes.trim() {
        "" => Policy::default(),
        json => Policy::parse(json).map_err(|problem| format!("ROUTES {problem}."))?,
    };
    let method = method.to_ascii_uppercase();
    let settings = read(&object(if settings.is_empty() { "{}" } else { settings })?);
    let features = Features::of(&settings);
    let resources = settings.get("RESOURCES").and_then(|json| Resources::parse(json).ok());
    let path = target.split('?').next().unwrap_or(target);
    let requirements = policy.requirements(&method, target);
    let paths = readings(path).unwrap_or_default();
    let is_read = matches!(&*method, "GET" | "HEAD");
    let is_bare_read = is_read && path == target;
    let is_ours = own_paths::is_served(path, features)
        || (is_read && resources.is_some_and(|resources| resources.described_at(path).is_some()))
        || (!is_bare_read && own_paths::is_near_secrets(path, || &paths, "", features));
    Ok(json!({
        "own_endpoint": is_ours,
        "browser": requirements.browser().filter(|_| features.browser),
        "second_factor": requirements.is_readable() && !requirements.admits_nobody() && requirements.needs_second_factor(),
        "unreadable": !requirements.is_readable(),
        "everyone": requirements.admits_guests(),
        "nobody": requirements.admits_nobody(),
        "readings": requirements,
    }))
}

pub fn check_settings(json: &str) -> Result<Value, String> {
    Ok(json!({ "problems": Config::parse(&read(&object(json)?)).err().unwrap_or_default() }))
}

/// `catalog` is `{"roles": […], "scopes": […]}`, or null where they are not known.
pub fn review_settings(json: &str, catalog: &str) -> Result<Value, String> {
    let fields = object(json)?;
    let given: Vec<_> =
        fields.names().filter(|name| !fields.is_null(name)).map(str::to_owned).collect();
    let mut found = warnings::about_names(&given);
    // A table that cannot be read is a problem, which `check_settings` reports.
    let settings = read(&fields);
    let policy = settings.get("ROUTES").and_then(|text| Policy::parse(text).ok());
    found.extend(
        policy
            .iter()
            .flat_map(|policy| warnings::about_rules(policy, Features::of(&settings).browser)),
    );
    if !matches!(catalog.trim(), "" | "null") {
        let catalog = object(catalog)?;
        let exists = |section: Section, name: &str| {
            let names = catalog.get::<Vec<String>>(&format!("{}s", section.noun()), "");
            names.ok().flatten().is_some_and(|names| holds(&names, name))
        };
        found
            .extend(policy.iter().flat_map(|policy| catalog_warnings::about_rules(policy, exists)));
        found.extend(catalog_warnings::about_required_roles(
            &config::required_roles(&settings),
            exists,
        ));
    }
    Ok(json!({ "doubts": found, "names": config::NAMES }))
}

fn object(json: &str) -> Result<Fields, String> {
    Fields::from_json(json).map_err(|error| error.to_string())
}

fn read(fields: &Fields) -> Settings {
    let text = |name| {
        let as_json = || fields.get::<Box<RawValue>>(name, "").ok()?.map(|raw| raw.to_string());
        fields.text(name).unwrap_or_else(|_| as_json())
    };
    let given = config::NAMES.iter().filter(|name| !fields.is_null(name));
    given.filter_map(|&name| Some((name, text(name)?))).collect()
}
