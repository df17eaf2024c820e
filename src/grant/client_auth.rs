//! Client authentication (RFC 6749 §2.3).

use super::GrantError;
use crate::context::Context;
use crate::identity::client::{self, Client};
use crate::identity::client_secret::SecretHash;
use crate::identity::password;
use crate::platform::Platform;
use crate::platform::sql::fetch_one;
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
        let stored = fetch_one(&cx.platform, |batch| client::by_id(batch, &self.id)).await?;
        self.check(cx, stored).await
    }

    /// For a caller that read the client's row in a batch of its own.
    pub async fn check(
        &self,
        cx: &Context<impl Platform>,
        stored: Option<Client>,
    ) -> Result<Client, GrantError> {
        match stored {
            Some(client)
                if !client.powers.revoked
                    && cx.config().features.admit(client.registration)
                    && self.matches(cx, &client).await? =>
            {
                Ok(client)
            }
            _ => Err(GrantError::InvalidClient),
        }
    }

    /// A chosen secret can be guessed. So the limiter speaks before any comparison, and right and
    /// wrong look alike past the limit, unless this network has already shown that it has the secret.
    async fn matches(
        &self,
        cx: &Context<impl Platform>,
        client: &Client,
    ) -> Result<bool, GrantError> {
        if client.powers.public {
            // Some libraries send an empty one. Any other shows an app that is set up wrongly.
            return Ok(self.secrets.iter().all(|secret| secret.expose().is_empty()));
        }
        let known = &cx.isolate.client_secrets;
        let secrets =
            self.secrets.iter().filter(|secret| secret.expose().len() <= password::MAX_BYTES);
        let hashes = client.secret_hashes(cx.platform.now());
        let pairs: Vec<_> =
            secrets.flat_map(|secret| hashes.iter().map(move |hash| (*hash, secret))).collect();
        let network = cx.head.network();
        let is_exempt = |hash: &SecretHash| !hash.is_slow() || known.is_proven(hash, &network);
        if pairs.iter().any(|(hash, secret)| is_exempt(hash) && known.recognise(hash, secret)) {
            return Ok(true);
        }
        let chosen: Vec<_> = pairs.into_iter().filter(|(hash, _)| hash.is_slow()).collect();
        if chosen.is_empty() {
            return Ok(false);
        }
        chosen.iter().for_each(|(hash, _)| known.set_proven(hash, &network, false));
        throttle::limit_network(cx, &format!("client {}", client.id)).await?;
        // Another request may have paid for the hash already.
        let known_pair = chosen.iter().find(|(hash, secret)| known.recognise(hash, secret));
        for (hash, secret) in known_pair.into_iter().chain(&chosen) {
            if known_pair.is_some() || known.verify_slowly(hash, secret)? {
                known.set_proven(hash, &network, true);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
