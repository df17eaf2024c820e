//! Settings, parsed once an isolate. A problem names the setting and the fix, never the value.

pub mod duration;
mod features;
mod limits;
pub mod mail;
mod origin;
mod reader;
pub mod site;
pub mod warnings;

use edge_core::http::base_url::BaseUrl;
use edge_core::http::cors::Cors;
use edge_core::identity::{holds, new_name};
use edge_core::platform::rsa::{KeySet, PrivateKey, PublicKey};
use edge_core::text::secret::Secret;
use edge_core::token::methods::Methods;
use edge_core::token::secret::TokenSecret;

use self::duration::DAY;
use self::limits::{Lifetimes, Limits};
use self::mail::MailTransport;
use self::origin::Origin;
use self::reader::Reader;
use self::site::Site;
use crate::policy::resource::Resources;
use crate::policy::table::Policy;

pub use self::features::Features;
pub use self::reader::{BINDINGS, NAMES, SettingError, Settings};

const MAX_ISSUER_BYTES: usize = 200;

/// All durations are in seconds. The gate reads the issuer's settings too, so that a wrong one lets nothing
/// through without the issuer having to be loaded.
pub struct Config {
    pub issuer: Option<String>,
    /// Empty, or the path of `issuer` without a final slash.
    pub issuer_path: String,
    pub features: Features,
    pub keys: KeySet,
    pub token_secret: TokenSecret,
    pub revocation_delay: i64,
    pub require_https: bool,
    pub policy: Policy,
    pub resources: Resources,
    pub roles_with_second_factor: Vec<String>,
    pub cors: Option<Cors>,
    pub refuse_as_dotkernel: bool,
    pub log_allowed: bool,
    pub origin: Origin,
    pub lifetimes: Lifetimes,
    pub limits: Limits,
    pub site: Site,
    pub mail_transport: Option<MailTransport>,
    pub factor_secret: Option<Secret>,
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
        let origin = Origin::read(reader);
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
        let token_secret = reader.secret("TOKEN_SECRET");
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
            issuer,
            issuer_path: issuer_path.unwrap_or_default(),
            lifetimes: Lifetimes::read(reader),
            revocation_delay: reader.seconds("REVOCATION_DELAY", 10, 0..=DAY),
            policy: reader.optional("ROUTES", routes_fix, Policy::parse).unwrap_or_default(),
            resources: reader
                .optional("RESOURCES", resources_fix, Resources::parse)
                .unwrap_or_default(),
            cors: reader.optional("CORS_ORIGINS", cors_fix, Cors::parse).flatten(),
            require_https: reader.switch("REQUIRE_HTTPS"),
            features,
            mail_transport: MailTransport::read(reader),
            factor_secret: features.totp.then(|| reader.secret("FACTOR_SECRET")).flatten(),
            roles_with_second_factor,
            site: Site::read(reader),
            refuse_as_dotkernel: reader
                .optional("COMPAT", "Give `dotkernel`, or remove it", compat)
                .is_some(),
            log_allowed: reader.switch("LOG_ALLOWED"),
            limits: Limits::read(reader),
            // Last, so that a missing secret does not hide the problems above.
            keys: KeySet::new(signing_key?, verify_keys.unwrap_or_default()),
            token_secret: TokenSecret::new(&token_secret?)?,
            origin: origin?,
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
