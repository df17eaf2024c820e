//! Client authentication (RFC 6749 §2.3).

use edge_core::platform::sql::fetch_one;
use edge_core::text::secret::Secret;

use super::GrantError;
use crate::context::Context;
use crate::identity::client::{self, Client};
use crate::identity::client_secret::SecretHash;
use crate::identity::password;
use crate::platform::Platform;
use crate::proof::throttle;

#[derive(Debug)]
pub struct ClientCredentials {
    pub id: String,
    /// The ways to read what was sent: none if it is missing, two for some Basic headers.
    pub secrets: Vec<Secret>,
}

impl ClientCredentials {
    pub async fn authenticate(&self, cx: &Context<impl Platform>) -> Result<Client, GrantError> {
        let stored = fetch_one(&cx.platform, |batch| client::by_id(batch, &self.id)).await?;
        self.check(cx, stored).await
    }

    /// For a caller that read the client's row in a batch of its own.
    pub async fn check(
        &self,
        cx: &Context<impl Platform>,
        stored: Option<Client>,
    ) -> Result<Client, GrantError> {
        let is_usable = |client: &Client| {
            !client.permissions.revoked
                && client.registration.is_none_or(|way| way.is_open(cx.config().features))
        };
        let client = stored.filter(is_usable).ok_or(GrantError::InvalidClient)?;
        if client.permissions.public {
            // Some libraries send an empty one. Any other shows an app that is set up wrongly.
            let has_none = self.secrets.iter().all(|secret| secret.expose().is_empty());
            return has_none.then_some(client).ok_or(GrantError::InvalidClient);
        }
        let hash = self.matching_hash(cx, &client).await?.ok_or(GrantError::InvalidClient)?;
        if client.secret_unused && client.has_secret(hash) {
            cx.platform.transact(&[client::record_secret_use(&client)]).await?;
        }
        Ok(client)
    }

    /// A chosen secret can be guessed. So the limiter speaks before any comparison, and right and
    /// wrong look alike past the limit, unless this network has already shown that it has the secret.
    async fn matching_hash<'a>(
        &self,
        cx: &Context<impl Platform>,
        client: &'a Client,
    ) -> Result<Option<&'a SecretHash>, GrantError> {
        let known = &cx.memory.client_secrets;
        let secrets =
            self.secrets.iter().filter(|secret| secret.expose().len() <= password::MAX_BYTES);
        let hashes = client.secret_hashes(cx.platform.now());
        let pairs: Vec<_> =
            secrets.flat_map(|secret| hashes.iter().map(move |hash| (*hash, secret))).collect();
        let network = cx.head.network();
        let is_exempt = |hash: &SecretHash| !hash.is_slow() || known.is_proven(hash, &network);
        let is_known = |(hash, secret): &&(&SecretHash, &Secret)| known.recognise(hash, secret);
        if let Some((hash, _)) = pairs.iter().filter(|(hash, _)| is_exempt(hash)).find(is_known) {
            return Ok(Some(hash));
        }
        let chosen: Vec<_> = pairs.into_iter().filter(|(hash, _)| hash.is_slow()).collect();
        if chosen.is_empty() {
            return Ok(None);
        }
        chosen.iter().for_each(|(hash, _)| known.set_proven(hash, &network, false));
        throttle::limit_network(cx, &format!("client {}", client.id)).await?;
        // Another request may have paid for the hash already.
        let known_pair = chosen.iter().find(is_known);
        let unknown: Vec<_> = chosen.iter().filter(|(hash, _)| !known.knows(hash)).collect();
        for (hash, secret) in known_pair.iter().chain(&unknown) {
            if known_pair.is_some() || known.verify_slowly(hash, secret, &cx.platform)? {
                known.set_proven(hash, &network, true);
                return Ok(Some(hash));
            }
        }
        if unknown.is_empty() {
            known.delay_refusal(&cx.platform)?;
        }
        Ok(None)
    }
}
