//! Puts the gate at the orders of tests/model/host.js, which holds the cases and the model.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use edge_core::http::message::{Head, Response};
use edge_gate::config::NAMES;
use edge_gate::forward::Forward;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::service::{Service, world};
use crate::worker::Outcome;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Configure(Vec<(String, String)>),
    Send(Vec<Request>),
}

#[derive(Deserialize)]
struct Request {
    head: String,
    body: String,
}

#[test]
fn the_origin_sees_just_what_the_reference_model_allows() {
    let mut model = Command::new("node")
        .arg("tests/model/host.js")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("the reference model needs Node on PATH");
    let (mut results, orders) = (model.stdin.take().unwrap(), model.stdout.take().unwrap());
    let world = world();
    // The simulated clock runs on through all the tables.
    let mut service = Service::new(&world, 0, &[("ACCESS_TOKEN_TTL", "P1Y")]);
    for line in BufReader::new(orders).lines() {
        let result: Vec<Value> = match serde_json::from_str(&line.unwrap()).unwrap() {
            Order::Configure(settings) => {
                let known = |name: &str| *NAMES.iter().find(|known| **known == name).unwrap();
                let settings: Vec<_> =
                    settings.iter().map(|(name, text)| (known(name), text.as_str())).collect();
                service = Service::new(&world, 0, &settings);
                // A revoked token may pass until it is older than `REVOCATION_DELAY`.
                world.simulation.advance(11_000);
                Vec::new()
            }
            Order::Send(requests) => requests
                .into_iter()
                .map(|request| world.simulation.run(outcome(service.clone(), request)))
                .collect(),
        };
        results.write_all(format!("{}\n", json!(result)).as_bytes()).unwrap();
    }
    assert!(model.wait().unwrap().success(), "the gate and the model differ: see above");
}

async fn outcome(service: Service, Request { head, body }: Request) -> Value {
    let (request, head) = (service.request(head.clone()), Head::parse(head).unwrap());
    let mut held = None;
    let outcome =
        request.serve(body, |forward| held = Some(json!(headers_sent(&head, forward)))).await;
    let went_ahead = held.is_some();
    let forwarded = match outcome {
        Outcome::Forwarded(forward) => json!(headers_sent(&head, &forward)),
        Outcome::Released => held.unwrap(),
        Outcome::Answered(Response { status, headers, body }) => {
            let answer = json!({ "status": status, "headers": headers, "body": body });
            return json!({ "answer": answer, "wentAhead": went_ahead });
        }
    };
    json!({ "forwarded": forwarded, "wentAhead": went_ahead })
}

fn headers_sent<'a>(head: &'a Head, forward: &'a Forward) -> BTreeMap<&'a str, &'a str> {
    let kept = head.headers().filter(|(name, _)| forward.drop.iter().all(|other| other != name));
    kept.chain(forward.set.iter().map(|(name, value)| (*name, value.as_str()))).collect()
}
