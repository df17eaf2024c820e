//! What must hold for any input to the parsers. The property tests and the fuzz targets share these.

use edge_core::http::message::Head;
use edge_core::http::redirect::{is_registered, is_remote, local_target, new_uri, receiver};
use edge_core::identity::{AccountKind, Subject, new_address};
use edge_core::text::encoding::base64url;
use edge_core::text::secret::Secret;
use edge_core::token::cookie::Cookies;
use edge_core::token::secret::TokenSecret;
use edge_gate::config::Features;
use edge_gate::cookies::{self, Name};
use edge_gate::own_paths;
use edge_gate::policy::readings::readings;
use edge_gate::policy::table::Policy;
use edge_issuer::api::oauth::client_credentials::client_credentials;
use edge_issuer::api::router;
use edge_issuer::api::wire::common::ROLES;
use edge_issuer::fields::Fields;
use edge_issuer::identity::document;
use edge_issuer::identity::totp::{Seed, SeedKey};
use edge_issuer::proof::webauthn::{Answer, AuthenticatorData, raw_signature};
use edge_issuer::token::refresh::RefreshToken;
use edge_issuer::token::sealed::Seal;
use percent_encoding::percent_decode;
use url::{Host, Url};

fn head(header: &str, value: &str) -> Head {
    Head::parse(format!("POST\nhttps://edge.test/\n{header}:{}", value.replace('\n', ""))).unwrap()
}

/// A router that is as lenient as can be, written without the code under test.
fn first_segment(path: &str, decodings: usize) -> Vec<u8> {
    let decoded =
        (0..decodings).fold(path.as_bytes().to_vec(), |path, _| percent_decode(&path).collect());
    let mut kept = Vec::new();
    for segment in decoded.split(|byte| b"/\\".contains(byte)) {
        match segment.split(|&byte| byte == b';').next().unwrap() {
            b"" | b"." => {}
            b".." => drop(kept.pop()),
            name => kept.push(name.to_ascii_lowercase()),
        }
    }
    kept.into_iter().next().unwrap_or_default()
}

/// With all but `/admin` open, no guest gets a path through that such a router takes for `/admin`.
pub fn path(target: &str) {
    let policy =
        Policy::parse(r#"[{"path":"/admin/*","allow":["admin"]},{"path":"/*","allow":["guest"]}]"#)
            .unwrap();
    let path = target.split('?').next().unwrap();
    router::find("POST", path, Features::ALL);
    let found = readings(path).unwrap_or_default();
    own_paths::is_served(path, Features::ALL);
    own_paths::is_near_secrets(path, || &found, "/auth", Features::ALL);
    assert!(found.iter().all(|reading| reading.starts_with(b"/")));
    if policy.requirements("POST", target).admits_guests() {
        assert!((0..=2).all(|decodings| first_segment(path, decodings) != b"admin"), "{target}");
    }
}

/// A string that we read from JSON is the one that a plain JSON parser reads.
pub fn body(bytes: &[u8]) {
    let read = |content_type| {
        let fields =
            Fields::from_body(&head("content-type", content_type), &Ok(bytes.to_vec()), true)
                .ok()?;
        let _ = (
            ROLES.read(&fields),
            fields.time("since"),
            fields.flag("revoked"),
            fields.allow_only(&["a"]),
        );
        fields.parameter("password").ok()?
    };
    if let Some(password) = read("application/x-www-form-urlencoded") {
        assert!(!password.is_empty() && password.len() < bytes.len());
    }
    if let (Some(password), Ok(plain)) =
        (read("application/json"), serde_json::from_slice::<serde_json::Value>(bytes))
    {
        assert_eq!(plain["password"], password);
    }
}

/// A header is never read under two schemes, and gives at most two secrets to try.
pub fn authorization(value: &str) {
    let head = head("authorization", value);
    let bearer = head.credentials("bearer");
    if let Ok(Some(client)) = client_credentials(&head, &Fields::default()) {
        assert!(bearer.is_none() && (1..=2).contains(&client.secrets.len()));
    }
    assert!(bearer.is_none_or(|token| token == token.trim_ascii()));
}

pub fn token_secret() -> TokenSecret {
    TokenSecret::new(&Secret::new("a secret for tokens that are never sealed elsewhere")).unwrap()
}

/// For text that `token_secret` did not seal.
pub fn refresh_token(text: &str) {
    for text in [text.to_owned(), format!("ear1_{text}")] {
        assert!(RefreshToken::open(&token_secret(), &Secret::new(text)).is_none());
    }
}

/// What an authenticator sends is read whole or not at all, and gives only keys that we can use.
pub fn passkey(bytes: &[u8]) {
    let with_credential = [&[0; 32][..], &[0x41], &[0; 20], &[0, 1, 7], bytes].concat();
    for data in [bytes, &with_credential] {
        let Some(read) = AuthenticatorData::parse(data) else { continue };
        assert!(AuthenticatorData::parse(&[data, &[0]].concat()).is_none());
        if let Some((_, jwk)) = read.credential {
            let key: serde_json::Value = serde_json::from_str(&jwk).unwrap();
            assert!(["EC", "OKP", "RSA"].iter().any(|kty| key["kty"] == *kty));
        }
    }
    assert!(raw_signature(r#"{"kty":"EC"}"#, bytes).is_none_or(|raw| raw.len() == 64));
    let client = base64url(br#"{"type":"t","challenge":"c","origin":"o"}"#);
    let response =
        serde_json::json!({ "clientDataJSON": client, "attestationObject": base64url(bytes) });
    let answer = Answer::parse(&serde_json::json!({ "id": "a", "response": response }).to_string());
    assert!(answer.is_none_or(|answer| answer.data_bytes.len() < bytes.len()));
    Answer::parse(&String::from_utf8_lossy(bytes));
}

/// Wherever we send a browser, a fetch or a mail, a parser of the URL standard agrees where that is.
pub fn address(text: &str) {
    let site = Url::parse("https://edge.test/security/ui/sign-in").unwrap();
    if let Some(target) = local_target(text, "https://edge.test") {
        assert_eq!(site.join(&target).unwrap().origin(), site.origin(), "{text}");
    }
    if is_registered(&["http://127.0.0.1/cb".to_owned()], text) {
        let url = Url::parse(text).unwrap();
        assert_eq!((url.host_str(), url.path(), url.username()), (Some("127.0.0.1"), "/cb", ""));
    }
    if let (Ok(_), Ok(url)) = (new_uri(text), Url::parse(text)) {
        let is_web = matches!(url.scheme(), "http" | "https");
        assert!(is_web || !is_remote(text), "{text}");
        if let Some(Host::Domain(host)) = url.host().filter(|_| is_web) {
            assert!(host.eq_ignore_ascii_case(receiver(text)), "{text}");
        }
    }
    if let (Some(host), Ok(url)) = (document::host_to_fetch(text), Url::parse(text)) {
        assert_eq!(
            (url.scheme(), url.host(), url.port()),
            ("https", Some(Host::Domain(host)), None)
        );
    }
    if let Ok(address) = new_address(text) {
        assert!(
            address.matches('@').count() == 1
                && !address.contains([' ', ',', ';', '<', '"', '\r', '\n'])
        );
    }
    assert!(
        document::read("https://app.test/a", text)
            .iter()
            .all(|metadata| !metadata.redirect_uris.is_empty())
    );
}

/// Nothing that we did not seal opens, and no cookie that we would read is left for the origin.
pub fn carried(text: &str) {
    let seed_key = SeedKey::new(&Secret::new("a secret for seeds"));
    assert!(Seed::open(&seed_key, &Subject::operator(), &format!("1.{text}")).is_none());
    assert!(
        Seal("eat1_").open::<String>(&token_secret(), "", &format!("eat1_{text}"), 0).is_none()
    );
    assert!(Cookies::new(&token_secret()).open("", &format!("eac1_{text}")).is_none());
    for cookies in [text.to_owned(), text.replace('\0', "__Host-Http-edge-auth-user=")] {
        let left = cookies::without_ours(&head("cookie", &cookies)).unwrap_or(cookies);
        assert_eq!(Name::Session(AccountKind::User).read(&head("cookie", &left)), None);
    }
}
