//! What must hold for any input to the parsers. The property tests and the fuzz targets share these.

use edge_auth::api::oauth::credentials::client_credentials;
use edge_auth::api::router;
use edge_auth::api::wire::common::ROLES;
use edge_auth::config::Features;
use edge_auth::http::fields::Fields;
use edge_auth::http::message::Head;
use edge_auth::policy::readings::readings;
use edge_auth::policy::table::Policy;
use edge_auth::text::secret::Secret;
use edge_auth::token::refresh::{RefreshToken, TokenSecret};
use percent_encoding::percent_decode;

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
    assert!(readings(path).unwrap_or_default().iter().all(|reading| reading.starts_with(b"/")));
    if policy.demand("POST", target).admits_guests() {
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
