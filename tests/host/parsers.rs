//! Seeded property tests of the parsers.

use base64ct::{Base64, Encoding};
use edge_core::http::base_url::BaseUrl;
use edge_core::http::message::Head;
use edge_core::identity::identity_key;
use edge_core::text::secret::Secret;
use edge_gate::config::{self, Config, duration};
use edge_gate::policy::table::Policy;
use edge_gate::public_headers::public_location;
use edge_issuer::api::oauth::client_credentials::client_credentials;
use edge_issuer::fields::Fields;
use edge_issuer::token::refresh::{RefreshToken, Rotation};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use unicode_normalization::UnicodeNormalization;

use crate::parser_checks as check;
use crate::service::Service;
use crate::world::World;

const PATH_PIECES: &str = "/ / / admin admin ADMIN %61dmin %2561dmin public x . .. %2e %2e%2e %252e %2F %252F \\ %5c ; ;a %3B % %00 %20 é";
const BODY_PIECES: &str =
    r#"{ } [ ] : , " "password" "password": "x" \u \ud800 null 1e999 password= & = % %FF + é"#;
const ADDRESS_PIECES: &str = "https:// http:// / // \\ \t edge.test app.test 127.0.0.1 0x7f :8 :+8 @ /cb ? # . .. %2e app: é";
const COOKIE_PIECES: &str = "\0 \0 a=b ; ; , = \t \x0c eac1_ .";
const URL_PIECES: &str =
    "https:// http:// // / origin.test other.test :443 :8 @ /base \\ ? # . %2e é";

fn joined(pieces: &'static str) -> impl Strategy<Value = String> {
    vec(select(pieces.split(' ').collect::<Vec<_>>()), 0..9).prop_map(|pieces| pieces.concat())
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

thread_local! {
    static SERVICE: Service = Service::new(&World::new(), 0, &[]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_spelling_of_a_protected_path_is_open(rest in joined(PATH_PIECES)) {
        check::path(&format!("/{rest}"));
    }

    #[test]
    fn a_browser_goes_where_we_think(text in joined(ADDRESS_PIECES)) {
        for start in ["", "/", "https://", "http://127.0.0.1"] {
            check::address(&format!("{start}{text}"));
        }
    }

    #[test]
    fn our_cookies_stay_ours(text in joined(COOKIE_PIECES)) {
        check::carried(&text);
    }

    #[test]
    fn a_damaged_key_is_read_or_refused(place in any::<Index>(), byte in any::<u8>()) {
        let mut key = [&[0xa4, 1, 1, 3, 0x27, 0x20, 6, 0x21, 0x58, 32][..], &[9; 32]].concat();
        *place.get_mut(&mut key) = byte;
        check::passkey(&key);
    }

    #[test]
    fn an_ordinary_path_stays_open(names in vec("[a-zA-Zé李0-9][a-zA-Z0-9 é/_@+-]{0,12}", 1..5)) {
        let path = format!("/public/{}", names.iter().map(|name| encoded(name)).collect::<Vec<_>>().join("/"));
        prop_assert!(Policy::default().requirements("GET", &path).admits_guests(), "{path}");
    }

    #[test]
    fn any_body_is_read_or_refused(text in joined(BODY_PIECES), bytes in vec(any::<u8>(), 0..40)) {
        check::body(text.as_bytes());
        check::body(format!("{{{text}}}").as_bytes());
        check::body(&bytes);
    }

    #[test]
    fn a_password_survives_json_forms_and_basic(password in "(?s).{1,40}") {
        let json = Fields::from_json(&serde_json::json!({ "password": password }).to_string()).unwrap();
        let form = Fields::from_form(&format!("a=1&password={}", encoded(&password))).unwrap();
        for fields in [json, form] {
            prop_assert_eq!(&fields.parameter("password").unwrap().unwrap(), &password);
        }
        let basic = Base64::encode_string(format!("app:{}", encoded(&password)).as_bytes());
        let head = Head::parse(format!("POST\nhttps://edge.test/\nauthorization:bAsIc {basic}")).unwrap();
        let client = client_credentials(&head, &Fields::default()).unwrap().unwrap();
        prop_assert_eq!(client.secrets[0].expose(), password);
    }

    #[test]
    fn any_authorization_header_is_read_or_refused(value in "(?i)(basic|bearer|)[ \t]{0,2}([a-z0-9+/=]{0,20}|.{0,9})") {
        check::authorization(&value);
    }

    #[test]
    fn a_refresh_token_opens_only_unchanged(generation: u32, at: Index, other in "[A-Za-z0-9_=é-]?") {
        let (key, entropy) = (check::token_secret(), SERVICE.with(|service| service.location.clone()));
        let rotation = Rotation::new(generation.into(), 1_800_000_000_000, 60, &entropy).unwrap();
        let sealed = RefreshToken::first(&key, uuid::Uuid::from_u128(7), false, &rotation, &entropy).unwrap();
        let opened = RefreshToken::open(&key, sealed.text()).unwrap();
        prop_assert_eq!((opened.generation, opened.expires_at), (rotation.generation, 1_800_000_060));

        let mut changed = sealed.text().expose().to_owned();
        let at = at.index(changed.len());
        changed.replace_range(at..=at, &other);
        prop_assert_eq!(RefreshToken::open(&key, &Secret::new(&changed)).is_some(), changed == sealed.text().expose());
        check::refresh_token(&other);
    }

    #[test]
    fn a_duration_adds_up(days in 0..999_i64, hours in 0..99_i64, minutes in 0..99_i64, months in 0..99_i64) {
        let seconds = ((months * 30 + days) * 24 + hours) * 3600 + minutes * 60;
        prop_assert_eq!(duration::parse(&format!("P{months}M{days}DT{hours}H{minutes}M")), Some(seconds));
        prop_assert_eq!(duration::parse(&seconds.to_string()), Some(seconds));
    }

    #[test]
    fn a_bad_setting_is_reported_by_name(name in select(config::NAMES), text in "P?[0-9]{0,22}[YDT]?|.{0,30}") {
        let problems = Config::parse(&[(name, text)].into()).err().unwrap();
        prop_assert!(problems.iter().all(|problem| problem.message.starts_with(problem.setting)));
    }

    #[test]
    fn a_rewritten_location_stays_on_the_public_host(location in joined(URL_PIECES)) {
        let origin = BaseUrl::parse("https://origin.test/base").unwrap();
        if let Some(public) = public_location(&location, &origin, "https://edge.test") {
            let is_local = |path: &str| path.starts_with('/') && !path.starts_with("//") && !path.starts_with("/\\");
            let is_ours = |rest: &str| rest.is_empty() || rest.starts_with(['/', '?', '#']);
            prop_assert!(public.strip_prefix("https://edge.test").map_or(is_local(&public), is_ours), "{public}");
        }
    }

    #[test]
    fn spellings_of_an_identity_share_a_key(identity in "[a-zA-ZÀ-İĲ-žΑ-Ρα-ω李@.]{1,20}") {
        for spelling in [identity.to_uppercase(), identity.to_lowercase(), identity.nfd().collect(), format!(" {identity}\t")] {
            prop_assert_eq!(identity_key(&spelling), identity_key(&identity));
        }
    }
}
