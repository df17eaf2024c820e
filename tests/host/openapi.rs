use std::collections::BTreeSet;

use edge_gate::config::Features;
use edge_issuer::api::router::{self, Route};
use edge_issuer::api::{openapi, operations};

#[test]
fn the_document_and_the_router_name_the_same_operations() {
    let operations = operations::all();
    let document = openapi::document(&operations);
    let mut ids = BTreeSet::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, described) in item.as_object().unwrap() {
            let Some(Route::Found { operation, .. }) =
                router::find(&method.to_uppercase(), path, Features::ALL)
            else {
                panic!("{method} {path} is not routed");
            };
            assert_eq!(described["operationId"], operation.id);
            ids.insert(operation.id.clone());
        }
    }
    assert_eq!(ids.len(), operations.len());
}
