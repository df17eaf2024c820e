//! The settings, as the Worker would read them.

use serde_json::{Value, json};

use crate::api::router;
use crate::config::{self, Config, Settings};
use crate::http::fields::Fields;
use crate::policy::table::Policy;

pub fn explain_route(routes: &str, method: &str, target: &str) -> Result<Value, String> {
    let policy = match routes.trim() {
        "" => Policy::default(),
        json => Policy::parse(json).map_err(|problem| format!("ROUTES {problem}."))?,
    };
    let method = method.to_ascii_uppercase();
    let demand = policy.demand(&method, target);
    Ok(json!({
        "own_endpoint": router::find(&method, target.split('?').next().unwrap_or(target)).is_some(),
        "unreadable": !demand.is_readable(),
        "everyone": demand.admits_guests(),
        "nobody": demand.admits_nobody(),
        "readings": demand,
    }))
}

pub fn check_settings(json: &str) -> Result<Value, String> {
    let fields = Fields::from_json(json).map_err(|error| error.to_string())?;
    let mut settings = Settings::new();
    for name in config::NAMES.into_iter().filter(|name| !fields.is_null(name)) {
        let as_json = || {
            fields
                .get::<Box<serde_json::value::RawValue>>(name, "")
                .ok()?
                .map(|raw| raw.to_string())
        };
        settings.extend(fields.text(name).unwrap_or_else(|_| as_json()).map(|text| (name, text)));
    }
    Ok(json!({ "problems": Config::parse(&settings).err().unwrap_or_default() }))
}
