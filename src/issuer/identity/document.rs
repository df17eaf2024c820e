//! What a client says about itself (RFC 7591 §2), in a registration or in a metadata document, and
//! what an isolate remembers of the documents that it has fetched.

use edge_core::http::redirect::new_uri;
use edge_core::identity::{MAX_NAMES, holds, new_display_name};
use hashlink::LruCache;

use super::client_metadata::ClientMetadata;
use crate::fields::Fields;

const MAX_ID_BYTES: usize = 200;
/// Last labels that lead into someone's own network.
const LOCAL_NAMES: [&str; 11] = [
    "localhost",
    "local",
    "localdomain",
    "internal",
    "intranet",
    "private",
    "corp",
    "home",
    "lan",
    "arpa",
    "onion",
];
const REMEMBERED: usize = 256;
const FETCHES_A_MINUTE: usize = 120;
const FETCHES_A_MINUTE_FOR_ONE_NETWORK: usize = 10;

/// The host of a `client_id` that may be fetched: https on its usual port, at a public name, with a path.
pub fn host_to_fetch(id: &str) -> Option<&str> {
    let (host, rest) = id.strip_prefix("https://")?.split_once('/')?;
    let is_label = |label: &str| {
        !label.is_empty()
            && label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
    };
    // Every spelling of an IP address ends in a number.
    let (_, last) = host.rsplit_once('.')?;
    let is_public = host.split('.').all(is_label)
        && last.starts_with(char::is_alphabetic)
        && !LOCAL_NAMES.contains(&last);
    let path = rest.split('?').next()?.to_ascii_lowercase().replace("%2e", ".");
    let has_plain_path =
        !path.is_empty() && path.split('/').all(|segment| !matches!(segment, "." | ".."));
    (id.len() <= MAX_ID_BYTES && is_public && has_plain_path && new_uri(id).is_ok()).then_some(host)
}

/// As much as we can use of it: a name that cannot be shown and addresses that are unsafe are left out.
pub fn metadata(fields: &Fields, fallback_name: &str) -> ClientMetadata {
    let name = fields.parsed("client_name", new_display_name).ok().flatten();
    let uris = fields.get::<Vec<String>>("redirect_uris", "").ok().flatten().unwrap_or_default();
    ClientMetadata {
        name: name.unwrap_or_else(|| fallback_name.to_owned()),
        redirect_uris: uris.iter().filter_map(|uri| new_uri(uri).ok()).take(MAX_NAMES).collect(),
        post_logout_redirect_uris: Vec::new(),
    }
}

/// The metadata in the document that was fetched from `id`, or what is wrong with it.
pub fn read(id: &str, text: &str) -> Fetched {
    let fields = Fields::from_json(text)
        .map_err(|_| "The client's metadata document is not a JSON object.")?;
    if fields.text("client_id").ok().flatten().as_deref() != Some(id) {
        return Err("The client's metadata document names another client_id.");
    }
    if !may_be_public(&fields) {
        return Err(
            "The client's metadata document must allow the token_endpoint_auth_method none.",
        );
    }
    let metadata = metadata(&fields, host_to_fetch(id).unwrap_or(id));
    (!metadata.redirect_uris.is_empty())
        .then_some(metadata)
        .ok_or("The client's metadata document has no usable redirect_uris.")
}

/// We check no key of a client's, so one that means to prove itself by a key must not pass without.
fn may_be_public(fields: &Fields) -> bool {
    let method = fields.parameter("token_endpoint_auth_method");
    let others = fields.get::<Option<Vec<String>>>("token_endpoint_auth_methods_supported", "");
    let (Ok(method), Ok(others)) = (method, others) else { return false };
    let declared: Vec<_> = others.flatten().into_iter().flatten().chain(method).collect();
    declared.is_empty() || holds(&declared, "none")
}

pub type Fetched = Result<ClientMetadata, &'static str>;

pub struct Documents {
    known: LruCache<String, (ClientMetadata, i64)>,
    minute: i64,
    /// The network behind each fetch of that minute.
    askers: Vec<String>,
}

impl Default for Documents {
    fn default() -> Self {
        Self { known: LruCache::new(REMEMBERED), minute: 0, askers: Vec::new() }
    }
}

impl Documents {
    pub fn recall(&mut self, id: &str, now: i64) -> Option<ClientMetadata> {
        self.known.get(id).filter(|(_, until)| now < *until).map(|(metadata, _)| metadata.clone())
    }

    pub fn remember(&mut self, id: &str, metadata: ClientMetadata, until: i64) {
        self.known.insert(id.to_owned(), (metadata, until));
    }

    /// Counts one fetch, if there is room. This holds also where no rate limiter is bound.
    pub fn may_fetch(&mut self, network: String, now: i64) -> bool {
        if now - self.minute >= 60 {
            (self.minute, self.askers) = (now, Vec::new());
        }
        let theirs = self.askers.iter().filter(|asker| **asker == network).count();
        let has_room =
            self.askers.len() < FETCHES_A_MINUTE && theirs < FETCHES_A_MINUTE_FOR_ONE_NETWORK;
        self.askers.extend(has_room.then_some(network));
        has_room
    }
}
