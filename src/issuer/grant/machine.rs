//! The client credentials grant. It starts no stored session and gives no refresh token
//! (RFC 6749 §4.4.3); the token's `sid` exists so that it can be revoked by itself.

use edge_core::platform::sql::Batch;
use edge_core::token::methods::Methods;

use super::client_auth::ClientCredentials;
use super::scopes::{RequestedAccess, ScopeLimits};
use super::{Access, GrantError, Tokens, read_log_position};
use crate::context::Context;
use crate::identity::client;
use crate::platform::Platform;

pub async fn sign_in(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    let mut batch = Batch::default();
    let client = client::by_id(&mut batch, &credentials.id);
    let log = read_log_position(cx, &mut batch, &client);
    let results = batch.commit(&cx.platform).await?;

    let client = credentials.check(cx, results.first(&client)?).await?;
    if !client.permissions.client_credentials {
        return Err(GrantError::UnauthorizedClient);
    }
    let access = Access {
        account: None,
        client: &client,
        granted: ScopeLimits::new(cx, &client, asked, None)?.choose(asked.scope.as_deref())?,
        methods: Methods::default(),
        session_id: cx.platform.new_id()?.to_string(),
        log: results.one(&log)?,
    };
    let tokens = access.sign(cx).await?;
    let event = cx.event("sign_in").by(&client.subject()).on(&client.subject());
    cx.platform.transact(&[event.folded()]).await?;
    cx.log_token("token_issued", &tokens.claims);
    Ok(tokens)
}
