//! Which features are on. While one is off, requests for its URLs go to the origin.

use serde::Serialize;

use super::reader::Settings;

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Features {
    pub browser: bool,
    pub mail: bool,
    pub sign_up: bool,
    pub totp: bool,
    pub metadata_clients: bool,
    pub dynamic_clients: bool,
}

impl Features {
    pub const ALL: Self = Self {
        browser: true,
        mail: true,
        sign_up: true,
        totp: true,
        metadata_clients: true,
        dynamic_clients: true,
    };

    /// Also for settings that have problems, or whose secrets are not at hand.
    pub fn of(settings: &Settings) -> Self {
        let text = |name| settings.get(name).map_or("", |text| text.trim());
        let (is_on, is_set) =
            (|name| text(name).eq_ignore_ascii_case("true"), |name| !text(name).is_empty());
        Self {
            browser: is_on("BROWSER_SIGN_IN"),
            mail: is_set("MAIL_FROM") || is_set("MAIL_WEBHOOK"),
            sign_up: is_on("SIGN_UP"),
            totp: is_set("FACTOR_SECRET"),
            metadata_clients: text("CLIENT_REGISTRATION").contains("metadata"),
            dynamic_clients: text("CLIENT_REGISTRATION").contains("dynamic"),
        }
    }
}
