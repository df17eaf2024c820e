//! What the gate makes of the origin's answer, beforehand and on review.

use edge_core::identity::Kind;
use edge_core::platform::Clock;
use edge_core::token::access::{self, AccessClaims};
use edge_core::token::cookie::BROWSER;
use edge_gate::answer::{self, AnswerHead, Edits, Handling, OriginFailure, Review, Sent};

use crate::service::{self, Service};
use crate::worker::{Outcome, Request};
use crate::world::Location;

type Setting = (&'static str, &'static str);

const SITE: &str = "https://edge.test";
const ROUTES: &str = r#"[{ "path": "/open/*", "allow": ["guest"] },
                         { "path": "/*", "allow": ["user"], "browser": "user" }]"#;
const BROWSER_SIGN_IN: Setting = ("BROWSER_SIGN_IN", "true");
const CORS: Setting = ("CORS_ORIGINS", "https://app.test");
const BASE_PATH: Setting = ("ORIGIN_URL", "https://origin.test/base");
const FROM_APP: &str = "origin:https://app.test";

/// A request that the gate has forwarded.
struct Forwarded {
    request: Request<Location>,
    sent: Sent,
    handling: Option<Handling>,
}

impl Forwarded {
    fn of_guest(settings: &[Setting], header: &str) -> Self {
        Self::new(&service(settings), format!("GET\n{SITE}/open/1\n{header}"))
    }

    fn by_cookie(settings: &[Setting], method: &str, header: &str) -> Self {
        let service = service(&[settings, &[BROWSER_SIGN_IN]].concat());
        let cookie = format!("cookie:__Host-Http-edge-auth-user={}", cookie(&service));
        Self::new(
            &service,
            format!("{method}\n{SITE}/home\nsec-fetch-site:same-origin\n{cookie}\n{header}"),
        )
    }

    fn new(service: &Service, head: String) -> Self {
        let (request, served) = (service.request(head.clone()), service.request(head));
        let simulation = &service.location.world.simulation;
        let outcome = simulation.run(async move { served.serve(String::new(), |_| ()).await });
        let Outcome::Forwarded(forward) = outcome else { panic!("the request was not forwarded") };
        let told = |name| forward.set.iter().find(|set| set.0 == name).map(|set| set.1.clone());
        let (account_id, client_id) = (told("x-auth-id"), told("x-auth-client"));
        let sent = Sent { account_id, client_id, kind: told("x-auth-kind").unwrap() };
        Self { request, sent, handling: forward.answer }
    }

    fn review(&self, outcome: Result<AnswerHead, OriginFailure>) -> Review {
        answer::review(&self.request.at_gate(), &self.sent, outcome)
    }

    fn edits(&self, answer: AnswerHead) -> Edits {
        match self.review(Ok(answer)) {
            Review::Pass { edits } => edits.unwrap_or_default(),
            other => panic!("{other:?}"),
        }
    }

    fn watches(&self, header: &str) -> bool {
        self.handling.as_ref().is_some_and(|handling| handling.review_if.contains(&header))
    }
}

fn service(settings: &[Setting]) -> Service {
    let settings = [&[("ISSUER", SITE), ("ROUTES", ROUTES)], settings].concat();
    Service::new(&service::world(), 0, &settings)
}

fn cookie(service: &Service) -> String {
    let claims = AccessClaims {
        ver: access::FORMAT_VERSION,
        iss: SITE.into(),
        sub: "test@dotkernel.com".into(),
        aud: BROWSER.into(),
        jti: String::new(),
        uid: "an-account".into(),
        kind: Kind::User,
        roles: vec!["user".into()],
        scopes: vec!["api".into()],
        scope: "api".into(),
        client_id: BROWSER.into(),
        sid: "a-session".into(),
        amr: Default::default(),
        rev: 0,
    };
    let (cx, now) = (service.request(format!("GET\n{SITE}/")).at_gate(), service.location.now());
    let sealed = cx.isolate.cookies.as_ref().unwrap().seal(access::timed(claims, now, now + 600));
    sealed.unwrap().expose().to_owned()
}

fn status(status: u16) -> AnswerHead {
    AnswerHead { status, ..AnswerHead::default() }
}

fn replacing(name: &'static str, value: &str) -> Edits {
    Edits { drop: vec![name], append: vec![(name, value.to_owned())], drop_body: false }
}

#[test]
fn an_ordinary_answer_gets_the_same_edits_beforehand_as_on_review() {
    let mut edited = 0;
    for settings in [&[][..], &[BROWSER_SIGN_IN], &[CORS], &[BASE_PATH], &[CORS, BASE_PATH]] {
        for header in
            ["accept:*/*", FROM_APP, "origin:https://other.test", "sec-fetch-dest:document"]
        {
            for forwarded in [
                Forwarded::of_guest(settings, header),
                Forwarded::by_cookie(settings, "GET", header),
            ] {
                let none = Edits::default();
                let beforehand =
                    forwarded.handling.as_ref().and_then(|handling| handling.edits.as_ref());
                edited += usize::from(beforehand.is_some());
                for code in [200, 204, 304, 404, 500] {
                    let reviewed = forwarded.edits(status(code));
                    assert_eq!(
                        beforehand.unwrap_or(&none),
                        &reviewed,
                        "{code} to {header} with {settings:?}"
                    );
                }
            }
        }
    }
    // Every answer to a cookie, and a guest's under CORS.
    assert_eq!(edited, 5 * 4 + 2 * 4);
}

#[test]
fn only_settings_that_need_it_bring_an_answer_back() {
    assert!(Forwarded::of_guest(&[], FROM_APP).handling.is_none());
    assert!(!Forwarded::of_guest(&[BROWSER_SIGN_IN], FROM_APP).handling.unwrap().review_always);
    assert!(
        Forwarded::of_guest(&[("LOG_ALLOWED", "true")], FROM_APP).handling.unwrap().review_always
    );
}

#[test]
fn the_origin_cannot_set_our_cookies_even_on_a_websocket() {
    let forwarded = Forwarded::of_guest(&[BROWSER_SIGN_IN], FROM_APP);
    assert!(forwarded.watches("set-cookie"));
    for code in [200, 101] {
        let cookies = vec!["__Host-Http-edge-auth-user=x; Path=/".into(), "theme=dark".into()];
        let edits = forwarded.edits(AnswerHead { cookies, ..status(code) });
        assert_eq!(edits, replacing("set-cookie", "theme=dark"));
    }
}

#[test]
fn a_cookie_loses_the_origins_base_path() {
    let forwarded = Forwarded::of_guest(&[BASE_PATH], FROM_APP);
    assert!(forwarded.watches("set-cookie"));
    let edits =
        forwarded.edits(AnswerHead { cookies: vec!["a=b; Path=/base/shop".into()], ..status(200) });
    assert_eq!(edits, replacing("set-cookie", "a=b; Path=/shop"));
}

#[test]
fn a_location_in_the_origin_becomes_public() {
    let forwarded = Forwarded::of_guest(&[BASE_PATH], FROM_APP);
    let edits = |location: &str| {
        forwarded.edits(AnswerHead { location: Some(location.into()), ..status(302) })
    };
    assert_eq!(
        edits("https://origin.test/base/a?b"),
        replacing("location", "https://edge.test/a?b")
    );
    assert_eq!(edits("/base/a"), replacing("location", "/a"));
    assert_eq!(edits("https://other.test/base/a"), Edits::default());
}

#[test]
fn the_setting_alone_decides_cors() {
    for (header, allowed) in
        [(FROM_APP, Some("https://app.test")), ("origin:https://other.test", None)]
    {
        let Edits { drop, append, .. } = Forwarded::of_guest(&[CORS], header).edits(status(200));
        assert_eq!(drop, ["access-control-allow-origin", "access-control-allow-credentials"]);
        let value = |name| append.iter().find(|added| added.0 == name).map(|added| &*added.1);
        assert_eq!(
            (value("access-control-allow-origin"), value("vary")),
            (allowed, Some("Origin"))
        );
    }
}

#[test]
fn a_websocket_gets_no_cors_headers() {
    assert_eq!(Forwarded::of_guest(&[CORS], FROM_APP).edits(status(101)), Edits::default());
}

#[test]
fn an_answer_to_a_cookie_stays_out_of_shared_caches_unless_the_origin_decides() {
    for (method, destination, said, given) in [
        ("GET", "document", None, Some("no-store")),
        ("GET", "image", None, Some("private, no-cache")),
        ("GET", "image", Some("max-age=60"), Some("max-age=60, private")),
        ("GET", "image", Some("public, max-age=60"), None),
        ("POST", "document", None, None),
    ] {
        let forwarded = Forwarded::by_cookie(&[], method, &format!("sec-fetch-dest:{destination}"));
        assert!(forwarded.watches("cache-control"));
        let edits =
            forwarded.edits(AnswerHead { cache_control: said.map(str::to_owned), ..status(200) });
        let expected = given.map(|value| replacing("cache-control", value)).unwrap_or_default();
        assert_eq!(edits, expected, "{method} of {destination} with {said:?}");
    }
}

#[test]
fn a_dead_or_slow_origin_gets_an_answer_of_ours() {
    let forwarded = Forwarded::of_guest(&[], FROM_APP);
    let of_cloudflare = |code| Ok(AnswerHead { server: Some("cloudflare".into()), ..status(code) });
    for (outcome, expected) in [
        (Err(OriginFailure::Unreachable), 502),
        (Err(OriginFailure::TooSlow), 504),
        (of_cloudflare(521), 502),
        (of_cloudflare(524), 504),
    ] {
        let review = forwarded.review(outcome);
        assert!(matches!(&review, Review::Answer(ours) if ours.status == expected), "{review:?}");
    }
    assert_eq!(forwarded.edits(status(521)), Edits::default());
}
