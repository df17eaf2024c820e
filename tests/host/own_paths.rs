//! The gate's list of the Worker's own paths agrees with the issuer's operations and pages.

use std::collections::BTreeSet;

use edge_gate::config::Features;
use edge_gate::own_paths::{is_near_secrets, is_served};
use edge_gate::policy::readings::readings;
use edge_issuer::api::operations;
use edge_issuer::api::router::{self, Route};
use edge_issuer::pages::Page;

/// Whatever is on, nothing below these is the origin's.
const RESERVED: [&str; 2] = ["/security/account/", "/security/admin/"];

fn all_features() -> impl Iterator<Item = Features> {
    (0..64).map(|bits| {
        let [browser, mail, sign_up, totp, metadata_clients, dynamic_clients] =
            [1, 2, 4, 8, 16, 32].map(|bit| bits & bit != 0);
        Features { browser, mail, sign_up, totp, metadata_clients, dynamic_clients }
    })
}

/// Every path that either side names, and one below each. The pages and the gate's list are private,
/// so their paths are read from the source.
fn paths() -> BTreeSet<String> {
    let sources = [
        include_str!("../../src/core/http/redirect.rs"),
        include_str!("../../src/gate/own_paths.rs"),
        include_str!("../../src/issuer/pages/paths.rs"),
    ];
    let is_path = |text: &&str| {
        ["/security", "/oauth", "/.well-known"].iter().any(|start| text.starts_with(start))
    };
    let literals = sources.iter().flat_map(|source| source.split('"')).filter(is_path);
    let templates = operations::all().into_iter().map(|operation| operation.path);
    let mut paths = BTreeSet::new();
    for template in templates.chain(literals.map(str::to_owned)) {
        let segments = template.trim_end_matches('/').split('/');
        let filled: Vec<_> =
            segments.map(|name| if name.starts_with('{') { "7" } else { name }).collect();
        paths.extend([filled.join("/"), filled.join("/") + "/other"]);
    }
    assert!(paths.contains("/security/ui/sign-in") && paths.contains("/security/ui/reset"));
    paths
}

#[test]
fn a_path_is_ours_just_when_the_issuer_serves_it() {
    for path in paths() {
        let is_reserved = RESERVED.iter().any(|prefix| path.starts_with(prefix));
        for features in all_features() {
            let is_issuers = router::find("GET", &path, features).is_some()
                || Page::at(&path, features).is_some();
            assert_eq!(
                is_served(&path, features),
                is_issuers || is_reserved,
                "{path} with {features:?}"
            );
        }
    }
}

#[test]
fn a_feature_that_is_off_leaves_its_paths_to_the_origin() {
    let no_browser = Features { browser: false, ..Features::ALL };
    for (path, features) in [
        ("/oauth/authorize", no_browser),
        ("/oauth/logout", no_browser),
        ("/oauth/userinfo", no_browser),
        ("/.well-known/openid-configuration", no_browser),
        ("/security/ui/sign-in", no_browser),
        ("/security/ui/confirm", Features { mail: false, ..no_browser }),
        ("/oauth/register", Features { dynamic_clients: false, ..Features::ALL }),
    ] {
        assert!(is_served(path, Features::ALL) && !is_served(path, features), "{path}");
    }
}

#[test]
fn a_near_spelling_is_ours_just_when_the_endpoint_takes_a_body() {
    for path in paths() {
        let misspelt = format!("{path}/");
        let found = readings(&misspelt).unwrap_or_default();
        for features in all_features() {
            let takes_a_body = ["GET", "POST", "PUT", "PATCH", "DELETE"].into_iter().any(|method| {
                let route = router::find(method, &path, features);
                matches!(route, Some(Route::Found { operation, .. }) if operation.body.is_some())
            });
            let is_near = is_near_secrets(&misspelt, || &found, "", features);
            assert_eq!(is_near, takes_a_body, "{misspelt} with {features:?}");
        }
    }
}
