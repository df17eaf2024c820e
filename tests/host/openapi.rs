use std::collections::BTreeSet;

use edge_auth::api::router;
use serde_json::Value;

#[test]
fn the_document_and_the_router_name_the_same_operations() {
    let document: Value = serde_json::from_str(include_str!("../../src/api/openapi.json")).unwrap();
    let mut documented = BTreeSet::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        let methods = item.as_object().unwrap().keys().filter(|key| *key != "parameters");
        documented.extend(methods.map(|method| format!("{} {path}", method.to_uppercase())));
    }
    let routed: BTreeSet<_> =
        router::table().iter().map(|(method, path, _)| format!("{method} {path}")).collect();
    assert_eq!(routed.symmetric_difference(&documented).collect::<Vec<_>>(), [""; 0]);
}
