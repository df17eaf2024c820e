//! One isolate of the Worker in a [`World`], spoken to in wire forms.

use std::rc::Rc;
use std::sync::LazyLock;

use edge_core::http::message::Response;
use edge_core::text::encoding::digest;
use edge_gate::config::{Config, Settings};
use rand::rngs::StdRng;
use rand::{RngCore, SeedableRng};
use rsa::RsaPrivateKey;
use rsa::pkcs8::{EncodePrivateKey, LineEnding};
use serde_json::{Value, json};

use crate::worker::{Outcome, Request, Worker};
use crate::world::{Location, World};

pub static RSA_KEY: LazyLock<RsaPrivateKey> =
    LazyLock::new(|| RsaPrivateKey::new(&mut StdRng::seed_from_u64(1), 2048).unwrap());
static PEM: LazyLock<String> =
    LazyLock::new(|| RSA_KEY.to_pkcs8_pem(LineEnding::LF).unwrap().to_string());

pub fn config(changes: &[(&'static str, &str)]) -> Config {
    let required = [
        ("ORIGIN_URL", "https://origin.test"),
        ("SIGNING_KEY", &PEM),
        ("TOKEN_SECRET", "a token secret for the host tests"),
        ("ORIGIN_SECRET", "an origin secret for the host tests"),
    ];
    let settings: Settings =
        required.iter().chain(changes).map(|&(name, text)| (name, text.to_owned())).collect();
    Config::parse(&settings).unwrap()
}

/// A world whose `frontend` client has a fast hash, as a generated secret would, and may sign in itself.
pub fn world() -> Rc<World> {
    let world = World::new();
    let text =
        "UPDATE oauth_clients SET secret_hash = ?1, client_credentials = 1 WHERE id = 'frontend'";
    world.sqlite.execute(text, [format!("$sha256${}", digest("frontend"))]).unwrap();
    world
}

#[derive(Debug, Clone)]
pub struct Answer {
    pub status: u16,
    pub body: Value,
}

impl Answer {
    pub fn text(&self, field: &str) -> String {
        self.body[field].as_str().unwrap_or_else(|| panic!("no {field} in {self:?}")).to_owned()
    }
}

impl From<Response> for Answer {
    fn from(Response { status, headers, body }: Response) -> Self {
        assert!(status != 503 || headers.iter().any(|(name, _)| *name == "retry-after"));
        Self { status, body: body.map_or(Value::Null, |text| serde_json::from_str(&text).unwrap()) }
    }
}

#[derive(Clone)]
pub struct Service {
    pub location: Location,
    worker: Worker,
}

impl Service {
    pub fn new(world: &Rc<World>, index: usize, settings: &[(&'static str, &str)]) -> Self {
        let name = world.simulation.rng.borrow_mut().next_u32();
        let worker = Worker::new([config(settings), config(settings)], name);
        Self { location: Location::new(world.clone(), index, Rc::downgrade(&worker.gate)), worker }
    }

    pub fn failing(&self, failure_rate: f64) -> Self {
        Self { location: Location { failure_rate, ..self.location.clone() }, ..self.clone() }
    }

    pub fn request(&self, head: String) -> Request<Location> {
        self.worker.request(self.location.clone(), head)
    }

    /// 200 for a request that the gate lets through, with whether it `went_ahead`.
    pub async fn call(self, method: &str, path: &str, token: String, body: Value) -> Answer {
        let text = format!(
            "{method}\nhttps://edge.test{path}\ncontent-type:application/json\nauthorization:Bearer {token}"
        );
        match self.request(text).serve(body.to_string(), |_| ()).await {
            Outcome::Answered(response) => response.into(),
            passed => Answer {
                status: 200,
                body: json!({ "went_ahead": matches!(passed, Outcome::Released) }),
            },
        }
    }

    async fn grant(self, path: &str, mut fields: Value) -> Answer {
        (fields["client_id"], fields["client_secret"]) = ("frontend".into(), "frontend".into());
        self.call("POST", path, String::new(), fields).await
    }

    pub async fn sign_in(self) -> Answer {
        let fields = json!({ "grant_type": "password", "username": "test@dotkernel.com", "password": "dotkernel" });
        self.grant("/security/generate-token", fields).await
    }

    pub async fn sign_in_machine(self) -> Answer {
        self.grant("/oauth/token", json!({ "grant_type": "client_credentials" })).await
    }

    pub async fn refresh(self, token: String) -> Answer {
        self.grant(
            "/security/refresh-token",
            json!({ "grant_type": "refresh_token", "refresh_token": token }),
        )
        .await
    }

    pub async fn logout(self, token: String) -> Answer {
        self.call("POST", "/security/logout", token, json!({})).await
    }

    pub async fn visit(self, token: String) -> Answer {
        self.call("GET", "/users/1", token, Value::Null).await
    }
}
