//! Where a client's id and secret are found: HTTP Basic or the body (RFC 6749 §2.3.1).

use base64ct::{Base64Unpadded, Encoding};
use edge_core::http::message::Head;
use edge_core::text::secret::Secret;

use crate::api::wire::tokens::{CLIENT_ID, CLIENT_SECRET};
use crate::fields::{Fields, InputError, form_decode};
use crate::grant::GrantError;
use crate::grant::client_auth::ClientCredentials;

/// `None` if the request names no client.
pub fn client_credentials(
    head: &Head,
    fields: &Fields,
) -> Result<Option<ClientCredentials>, GrantError> {
    let (id, secret) = (CLIENT_ID.read(fields)?, CLIENT_SECRET.read(fields)?);
    let header = head.credentials("basic").map(basic);
    let basic = match (header, &id, &secret) {
        (Some(Some(basic)), Some(id), _) if basic.id == *id => basic,
        // A header for someone else, such as a staging proxy, does not spoil a complete body.
        (None, ..) | (_, Some(_), Some(_)) => {
            let secrets = secret.map(Secret::new).into_iter().collect();
            return Ok(id.map(|id| ClientCredentials { id, secrets }));
        }
        (Some(basic), ..) => basic.ok_or(GrantError::InvalidClient)?,
    };
    // Some libraries send both. That is harmless as long as they agree.
    let conflict = |name| InputError::field(name, "differs from the Authorization header").into();
    if id.is_some_and(|id| id != basic.id) {
        return Err(conflict("client_id"));
    }
    if secret.is_some_and(|secret| basic.secrets.iter().all(|sent| sent.expose() != secret)) {
        return Err(conflict("client_secret"));
    }
    Ok(Some(basic))
}

/// The RFC has both parts form-encoded first. `curl -u` and others skip that, so a secret that
/// decoding changes is also tried as sent.
fn basic(encoded: &str) -> Option<ClientCredentials> {
    let bytes = Base64Unpadded::decode_vec(encoded.trim_end_matches('=')).ok()?;
    // Python's requests sends Latin-1, as RFC 2617 had it.
    let pair = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.into_bytes().into_iter().map(char::from).collect());
    let (id, sent) = pair.split_once(':')?;
    let decoded = form_decode(sent).filter(|decoded| decoded != sent);
    let secrets = decoded.into_iter().chain([sent.to_owned()]).map(Secret::new).collect();
    Some(ClientCredentials { id: form_decode(id)?, secrets })
}
