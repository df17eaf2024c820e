//! HTTP to one isolate, as an app or a browser speaks it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use edge_core::http::message::Response;
use edge_core::platform::Clock;
use serde_json::Value;
use url::form_urlencoded::Serializer;

use super::platform::{Cue, Stage};
use crate::service;
use crate::worker::{Outcome, Worker};

pub const HOST: &str = "edge.test";
pub const SITE: &str = "https://edge.test";

const SETTINGS: [(&str, &str); 9] = [
    ("ISSUER", SITE),
    ("BROWSER_SIGN_IN", "true"),
    ("FACTOR_SECRET", "a factor secret for the host tests"),
    ("MAIL_WEBHOOK", "https://mail.test/send"),
    ("MAIL_WEBHOOK_SECRET", "whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"),
    ("RESOURCES", r#"[{ "path": "/notes", "name": "Notes", "scopes": ["api"] }]"#),
    ("ROUTES", r#"[{ "path": "/*", "allow": ["user"], "browser": "user" }]"#),
    ("REVOCATION_DELAY", "0"),
    // So that one fault that counts as a guess locks the owner out.
    ("THROTTLE_FAILURES", "1"),
];

pub type Fields<'a> = [(&'a str, &'a str)];

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub location: String,
    pub body: String,
    cookies: Vec<String>,
}

impl Answer {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{self:?}");
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    pub fn text(&self, field: &str) -> String {
        self.json()[field].as_str().unwrap_or_else(|| panic!("no {field} in {self:?}")).to_owned()
    }

    /// The value of the page's first hidden field of that name.
    pub fn hidden(&self, name: &str) -> Option<&str> {
        between(&self.body, &format!(r#"name="{name}" value=""#), '"')
    }

    pub fn form_token(&self) -> &str {
        self.hidden("form_token").unwrap_or_else(|| panic!("no form in {self:?}"))
    }

    pub fn challenge(&self) -> &str {
        between(&self.body, "challenge&quot;:&quot;", '&').unwrap()
    }

    pub fn code(&self) -> Option<&str> {
        between(&self.location, "?code=", '&')
    }
}

fn between<'a>(text: &'a str, start: &str, end: char) -> Option<&'a str> {
    text.split_once(start)?.1.split(end).next()
}

/// Each cookie's value and expiry, by its name.
#[derive(Clone, Default)]
pub struct Jar(BTreeMap<String, (String, i64)>);

impl Jar {
    const SESSION: &str = "__Host-Http-edge-auth-user";

    pub fn with_session(cookie: &str) -> Self {
        Self([(Self::SESSION.to_owned(), (cookie.to_owned(), i64::MAX))].into())
    }

    pub fn session(&self) -> Option<&str> {
        self.0.get(Self::SESSION).map(|(value, _)| &**value)
    }

    fn header(&self, now: i64) -> String {
        let kept = self.0.iter().filter(|(_, (_, expires_at))| now < *expires_at);
        kept.map(|(name, (value, _))| format!("{name}={value}")).collect::<Vec<_>>().join("; ")
    }

    fn take_in(&mut self, answer: &Answer, now: i64) {
        for cookie in &answer.cookies {
            let (name, value) = cookie.split(';').next().unwrap().split_once('=').unwrap();
            let lifetime: i64 = between(cookie, "Max-Age=", ';').unwrap().parse().unwrap();
            self.0.insert(name.to_owned(), (value.to_owned(), now + lifetime));
        }
    }
}

pub struct Client {
    pub stage: Stage,
    worker: RefCell<Option<Worker>>,
    /// For the next request.
    pub cue: Cell<Option<Cue>>,
    /// Whether a request has met its cue.
    pub met_fault: Cell<bool>,
}

impl Client {
    pub fn new(stage: Stage) -> Self {
        let configs = [service::config(&SETTINGS), service::config(&SETTINGS)];
        let worker = RefCell::new(Some(Worker::new(configs, 0)));
        Self { stage, worker, cue: Cell::default(), met_fault: Cell::default() }
    }

    /// Puts storage back afterwards, and starts a new isolate, since this one remembers what was undone.
    /// It inherits only what the old one had yet to undo before the episode.
    pub fn and_undo<T>(&self, episode: impl FnOnce() -> T) -> T {
        let pending = self.worker().memory.pending_undo.borrow().clone();
        let outcome = self.stage.and_undo(episode);
        let worker = Worker::new(self.worker.take().unwrap().into_configs(), 0);
        worker.memory.pending_undo.replace(pending);
        self.worker.replace(Some(worker));
        outcome
    }

    /// Whether an outage has left the isolate with something to undo.
    pub fn is_behind(&self) -> bool {
        !self.worker().memory.pending_undo.borrow().is_empty()
    }

    fn worker(&self) -> Worker {
        self.worker.borrow().clone().unwrap()
    }

    pub fn call(&self, method: &str, path: &str, token: &str, body: &Value) -> Answer {
        let headers = format!("content-type:application/json\nauthorization:Bearer {token}");
        self.send(method, path, &headers, body.to_string())
    }

    pub fn oauth(&self, path: &str, fields: &Fields) -> Answer {
        self.send("POST", path, "content-type:application/x-www-form-urlencoded", encoded(fields))
    }

    pub fn open(&self, jar: &mut Jar, path: &str, query: &Fields) -> Answer {
        self.browse(jar, "GET", &format!("{path}?{}", encoded(query)), String::new())
    }

    pub fn submit(&self, jar: &mut Jar, path: &str, form_token: &str, fields: &Fields) -> Answer {
        self.browse(jar, "POST", path, format!("form_token={form_token}&{}", encoded(fields)))
    }

    fn browse(&self, jar: &mut Jar, method: &str, target: &str, body: String) -> Answer {
        let headers = format!(
            "content-type:application/x-www-form-urlencoded\nsec-fetch-dest:document\n\
             sec-fetch-site:same-origin\ncookie:{}",
            jar.header(self.stage.now())
        );
        let answer = self.send(method, target, &headers, body);
        jar.take_in(&answer, self.stage.now());
        answer
    }

    /// 200 for a request that the gate lets through.
    fn send(&self, method: &str, target: &str, headers: &str, body: String) -> Answer {
        let head = format!("{method}\n{SITE}{target}\ncf-connecting-ip:192.0.2.1\n{headers}");
        let worker = self.worker();
        let request = worker.request(self.stage.beside(Rc::downgrade(&worker.gate)), head);
        let request = async {
            match request.serve(body, |_| ()).await {
                Outcome::Answered(response) => response,
                Outcome::Forwarded(_) | Outcome::Released => Response::empty(200),
            }
        };
        let (Response { status, headers, body }, met_fault) =
            self.stage.run(self.cue.take(), request);
        self.met_fault.update(|earlier| earlier || met_fault);
        let all = |name| {
            headers.iter().filter(move |header| header.0 == name).map(|header| header.1.clone())
        };
        let answer = Answer {
            status,
            location: all("location").collect(),
            body: body.unwrap_or_default(),
            cookies: all("set-cookie").collect(),
        };
        assert!(status != 503 || (met_fault && all("retry-after").count() == 1), "{answer:?}");
        answer
    }
}

fn encoded(fields: &Fields) -> String {
    Serializer::new(String::new()).extend_pairs(fields).finish()
}
