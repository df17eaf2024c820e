//! Settings, parsed once an isolate. A problem names the setting and the fix, never the value.

pub mod duration;
mod features;
pub mod mail;
mod reader;
pub mod site;
pub mod warnings;

use std::ops::RangeInclusive;

use jwt_compact::alg::Hs256Key;

pub use self::features::Features;
use self::mail::MailTransport;
use self::reader::ORIGIN_BINDING;
use self::reader::Reader;
pub use self::reader::{BINDINGS, NAMES, SettingError, Settings};
use self::site::Site;
use crate::http::base_url::BaseUrl;
use crate::http::cors::Cors;
use crate::identity::totp::SeedKey;
use crate::identity::{holds, new_name};
use crate::platform::rsa::{KeySet, PrivateKey, PublicKey};
use crate::policy::resource::Resources;
use crate::policy::table::Policy;
use crate::token::methods::Methods;
use crate::token::secret::TokenSecret;

const DAY: i64 = 86_400;
const LIFETIMES: RangeInclusive<i64> = 1..=3650 * DAY;
const MAX_ISSUER_BYTES: usize = 200;

/// Durations are in seconds.
pub struct Config {
    /// `None` means the service binding, under the request's own URL.
    pub origin_url: Option<BaseUrl>,
    /// No cache stands in the way to a service binding.
    pub sends_cache_marker: bool,
    pub issuer: Option<String>,
    /// Empty, or the path of `issuer` without a final slash.
    pub issuer_path: String,
    pub access_token_ttl: i64,
    pub refresh_token_ttl: i64,
    pub refresh_grace: i64,
    pub revocation_delay: i64,
    pub policy: Policy,
    pub resources: Resources,
    pub cors: Option<Cors>,
    pub forward_authorization: bool,
    pub origin_timeout: i64,
    pub require_https: bool,
    pub compact_assertion: bool,
    pub features: Features,
    pub mail_transport: Option<MailTransport>,
    pub sign_up_mails_per_day: i64,
    pub seed_key: Option<SeedKey>,
    pub roles_with_second_factor: Vec<String>,
    pub site: Site,
    pub refuse_as_dotkernel: bool,
    pub log_allowed: bool,
    pub throttle_failures: i64,
    pub throttle_account_failures: i64,
    pub throttle_window: i64,
    pub audit_retention: i64,
    pub keys: KeySet,
    pub token_secret: TokenSecret,
    pub origin_secret: Hs256Key,
}

impl Config {
    /// Reports every problem at once.
    pub fn parse(settings: &Settings) -> Result<Self, Vec<SettingError>> {
        let mut reader = Reader { settings, problems: Vec::new() };
        match Self::read(&mut reader) {
            Some(config) if reader.problems.is_empty() => Ok(config),
            _ => Err(reader.problems),
        }
    }

    /// Whether the endpoints of the code flow answer pages of any origin. Other people's apps are
    /// on no list of ours.
    pub fn opens_code_flow(&self) -> bool {
        self.features.browser && (self.cors.is_none() || !self.resources.all().is_empty())
    }

    /// Whether `REQUIRE_SECOND_FACTOR` asks more of an account with these effective roles.
    pub fn asks_more_than(&self, methods: &Methods, roles: &[String]) -> bool {
        self.roles_with_second_factor.iter().any(|role| holds(roles, role))
            && !methods.has_second_factor()
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        const URL_FIX: &str = "Give a URL such as https://api.example.com";
        let origin_fix =
            "Give a URL such as https://origin.example.com, or bind a service as ORIGIN";
        let origin_url = match reader.text(ORIGIN_BINDING) {
            Some(_) => reader.optional("ORIGIN_URL", origin_fix, BaseUrl::parse),
            None => reader.required("ORIGIN_URL", origin_fix, BaseUrl::parse),
        };
        let signing_key = reader.required(
            "SIGNING_KEY",
            "Make one with `openssl genpkey -algorithm RSA | npx wrangler secret put SIGNING_KEY`",
            PrivateKey::from_pem,
        );
        let verify_keys = reader.optional(
            "VERIFY_KEYS",
            r#"Give public keys as {"keys":[{"kty":"RSA","n":"…","e":"AQAB"}]}"#,
            PublicKey::from_jwks,
        );
        let (token_secret, origin_secret) =
            (reader.secret("TOKEN_SECRET"), reader.secret("ORIGIN_SECRET"));
        let routes_fix = r#"Give a list such as [{"path":"/*","allow":["user"]}]"#;
        let resources_fix =
            r#"Give a list such as [{"path":"/mcp","name":"Notes","scopes":["notes"]}]"#;
        let cors_fix = r#"Give a list such as ["https://app.example.com"]"#;
        let compat = |text: &str| (text.trim() == "dotkernel").then_some(()).ok_or("is not known");
        let (issuer, issuer_path) = reader.optional("ISSUER", URL_FIX, issuer).unzip();
        let features = read_features(reader);
        let roles_with_second_factor = read_required_roles(reader);
        if !roles_with_second_factor.is_empty() && !features.totp && !features.browser {
            let fix = "Set the secret FACTOR_SECRET, or BROWSER_SIGN_IN for passkeys";
            reader.report("REQUIRE_SECOND_FACTOR", "is set, but nobody could add a factor", fix);
        }
        Some(Self {
            origin_url,
            sends_cache_marker: !reader.switch("OMIT_CACHE_MARKER")
                && reader.text(ORIGIN_BINDING).is_none(),
            issuer,
            issuer_path: issuer_path.unwrap_or_default(),
            access_token_ttl: reader.seconds("ACCESS_TOKEN_TTL", DAY, LIFETIMES),
            refresh_token_ttl: reader.seconds("REFRESH_TOKEN_TTL", 30 * DAY, LIFETIMES),
            refresh_grace: reader.seconds("REFRESH_GRACE", 30, 0..=DAY),
            revocation_delay: reader.seconds("REVOCATION_DELAY", 10, 0..=DAY),
            policy: reader.optional("ROUTES", routes_fix, Policy::parse).unwrap_or_default(),
            resources: reader
                .optional("RESOURCES", resources_fix, Resources::parse)
                .unwrap_or_default(),
            cors: reader.optional("CORS_ORIGINS", cors_fix, Cors::parse).flatten(),
            forward_authorization: reader.switch("FORWARD_AUTHORIZATION"),
            origin_timeout: reader.seconds("ORIGIN_TIMEOUT", 30, 1..=DAY),
            require_https: reader.switch("REQUIRE_HTTPS"),
            compact_assertion: reader.switch("COMPACT_ASSERTION"),
            features,
            mail_transport: MailTransport::read(reader),
            sign_up_mails_per_day: reader.count("SIGN_UP_MAILS_PER_DAY", 500),
            seed_key: features
                .totp
                .then(|| reader.secret("FACTOR_SECRET"))
                .flatten()
                .as_ref()
                .map(SeedKey::new),
            roles_with_second_factor,
            site: Site::read(reader),
            refuse_as_dotkernel: reader
                .optional("COMPAT", "Give `dotkernel`, or remove it", compat)
                .is_some(),
            log_allowed: reader.switch("LOG_ALLOWED"),
            throttle_failures: reader.count("THROTTLE_FAILURES", 10),
            throttle_account_failures: reader.count("THROTTLE_ACCOUNT_FAILURES", 100),
            throttle_window: reader.seconds("THROTTLE_WINDOW", 900, 1..=30 * DAY),
            audit_retention: reader.seconds("AUDIT_RETENTION", 90 * DAY, LIFETIMES),
            // Last, so that a missing secret does not hide the problems above.
            keys: KeySet::new(signing_key?, verify_keys.unwrap_or_default()),
            token_secret: TokenSecret::new(&token_secret?)?,
            origin_secret: Hs256Key::new(origin_secret?.expose()),
        })
    }
}

fn read_features(reader: &mut Reader<'_>) -> Features {
    let features = Features::of(reader.settings);
    reader.switch("BROWSER_SIGN_IN");
    if reader.switch("SIGN_UP") && !features.mail {
        reader.report("SIGN_UP", "needs mail", "Set MAIL_FROM or MAIL_WEBHOOK");
    }
    let way =
        |word: &str| matches!(word, "metadata" | "dynamic").then_some(()).ok_or("is not known");
    let ways =
        reader.list("CLIENT_REGISTRATION", r#"Give a list out of "metadata" and "dynamic""#, way);
    if !ways.is_empty() && (!features.browser || reader.text("RESOURCES").is_none()) {
        reader.report(
            "CLIENT_REGISTRATION",
            "is set, but its clients could get no token",
            "Set RESOURCES, and BROWSER_SIGN_IN = true",
        );
    }
    features
}

fn read_required_roles(reader: &mut Reader<'_>) -> Vec<String> {
    let role = |name: &str| {
        if matches!(name, "true" | "false") { Err("is not a role") } else { new_name(name) }
    };
    reader.list("REQUIRE_SECOND_FACTOR", r#"Give a list of roles such as ["admin"]"#, role)
}

/// For the tools, which review settings that may have problems.
pub fn required_roles(settings: &Settings) -> Vec<String> {
    read_required_roles(&mut Reader { settings, problems: Vec::new() })
}

/// As given, since tokens carry it, and its path.
fn issuer(text: &str) -> Result<(String, String), &'static str> {
    let url = BaseUrl::parse(text)?;
    (text.len() <= MAX_ISSUER_BYTES)
        .then(|| (text.trim().to_owned(), url.path))
        .ok_or("is longer than 200 bytes")
}
