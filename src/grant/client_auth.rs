//! Client authentication (RFC 6749 §2.3).

use super::GrantError;
use crate::context::Context;
use crate::identity::client::{self, Client};
use crate::identity::password;
use crate::platform::Platform;
use crate::platform::sql::fetch;
use crate::proof::throttle;
use crate::text::secret::Secret;

#[derive(Debug)]
pub struct ClientCredentials {
    pub id: String,
    /// The ways to read what was sent: none if it is missing, two for some Basic headers.
    pub secrets: Vec<Secret>,
}

impl ClientCredentials {
    pub async fn authenticate(&self, cx: &Context<impl Platform>) -> Result<Client, GrantError> {
        let stored = fetch(&cx.platform, |batch| client::by_id(batch, &self.id)).await?;
        self.check(cx, stored.into_iter().next()).await
    }

    /// For a caller that read the client's row in a batch of its own.
    pub async fn check(
        &self,
        cx: &Context<impl Platform>,
        stored: Option<Client>,
    ) -> Result<Client, GrantError> {
        match stored {
            Some(client) if !client.powers.revoked && self.matches(cx, &client).await? => {
                Ok(client)
            }
            _ => Err(GrantError::InvalidClient),
        }
    }

    async fn matches(
        &self,
        cx: &Context<impl Platform>,
        client: &Client,
    ) -> Result<bool, GrantError> {
        let known = &cx.isolate.client_secrets;
        let secrets =
            self.secrets.iter().filter(|secret| secret.expose().len() <= password::MAX_BYTES);
        let hashes = client.secret_hashes(cx.platform.now());
        let pairs: Vec<_> =
            secrets.flat_map(|secret| hashes.iter().map(move |hash| (*hash, secret))).collect();
        if pairs.iter().any(|(hash, secret)| known.recognise(hash, secret)) {
            return Ok(true);
        }
        for (hash, secret) in pairs.into_iter().filter(|(hash, _)| hash.is_slow()) {
            throttle::limit_network(cx, "client").await?;
            // A concurrent request may have paid for the hash meanwhile.
            if known.recognise(hash, secret) || known.verify_slowly(hash, secret)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
