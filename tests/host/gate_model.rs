//! Puts the gate at the orders of tests/model/host.js, which holds the cases and the model.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use edge_core::http::message::{Head, Response};
use edge_gate;
use edge_gate::Passage;
use edge_gate::config::NAMES;
use edge_gate::forward::Forward;
use edge_issuer::dispatch::{Destination, destination};
use edge_issuer::{api, pages};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::service::{Service, world};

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
    let cx = service.context(head);
    let mut went_ahead = false;
    let send_ahead = |forward: &Forward| {
        went_ahead = true;
        json!(headers_sent(&cx.head, forward))
    };
    let Response { status, headers, body } = match destination(&cx) {
        Destination::Worker(route) => api::respond(&cx, route, async |_| Ok(body.into())).await,
        Destination::Page(page) => pages::respond(&cx, page, Ok(body.into())).await,
        Destination::Answered(response) => response,
        Destination::Origin => match gate::decide(&cx, send_ahead).await {
            Ok(passage) => {
                let forwarded = match passage {
                    Passage::Send(forward) => json!(headers_sent(&cx.head, &forward)),
                    Passage::Release(held) => held,
                };
                return json!({ "forwarded": forwarded, "wentAhead": went_ahead });
            }
            Err(response) => response,
        },
    };
    json!({ "answer": { "status": status, "headers": headers, "body": body }, "wentAhead": went_ahead })
}

fn headers_sent<'a>(head: &'a Head, forward: &'a Forward) -> BTreeMap<&'a str, &'a str> {
    let kept = head.headers().filter(|(name, _)| forward.drop.iter().all(|other| other != name));
    kept.chain(forward.set.iter().map(|(name, value)| (*name, value.as_str()))).collect()
}
