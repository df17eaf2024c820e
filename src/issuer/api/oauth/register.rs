//! Dynamic client registration (RFC 7591). Whatever is asked for, the client gets the code flow only.

use edge_core::http::message::Response;
use edge_core::http::redirect::new_uri;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::Batch;
use serde_json::json;

use crate::api::request::Request;
use crate::api::wire::common::read_names;
use crate::context::Context;
use crate::fields::InputError;
use crate::grant::GrantError;
use crate::identity::client::{Client, Registration};
use crate::identity::client_secret::SecretHash;
use crate::identity::{document, registration};
use crate::platform::Platform;
use crate::proof::throttle;

pub async fn register(
    cx: &Context<impl Platform>,
    request: &Request<'_>,
) -> Result<Response, GrantError> {
    let (platform, now) = (&cx.platform, cx.platform.now());
    let refuse = |code| {
        move |error: InputError| match error {
            InputError::TooLarge { .. } => error.into(),
            _ => GrantError::BadRegistration(code, error.to_string()),
        }
    };
    let fields = request.fields().map_err(refuse("invalid_client_metadata"))?;
    let uris = read_names(&fields, "redirect_uris", new_uri)
        .map(|uris| uris.filter(|uris| !uris.is_empty()));
    uris.and_then(|uris| uris.ok_or_else(|| InputError::field("redirect_uris", "is missing")))
        .map_err(refuse("invalid_redirect_uri"))?;
    let method = match fields
        .parameter("token_endpoint_auth_method")
        .map_err(refuse("invalid_client_metadata"))?
        .as_deref()
    {
        None | Some("client_secret_basic") => "client_secret_basic",
        Some("client_secret_post") => "client_secret_post",
        Some(_) => "none",
    };
    throttle::limit_network(cx, "register").await?;

    let (hash, secret) =
        (method != "none").then(|| SecretHash::new(None, platform)).transpose()?.unzip();
    let (uid, metadata) =
        (platform.new_id()?.to_string(), document::metadata(&fields, "An app without a name"));
    let client = Client::self_described(
        format!("app-{uid}"),
        uid,
        Registration::Dynamic,
        metadata,
        hash,
        now,
    );
    let mut batch = Batch::default();
    let added = registration::add_dynamic(&mut batch, &client, &cx.head.network());
    if batch.commit(platform).await?.count(&added)? == 0 {
        return Err(GrantError::Throttled { retry_after: registration::WINDOW });
    }
    cx.log(LogLine { client_id: Some(&client.id), ..LogLine::info("client_registered") });

    let mut answer = json!({
        "client_id": client.id, "client_id_issued_at": now, "client_name": client.metadata.name,
        "redirect_uris": client.metadata.redirect_uris, "token_endpoint_auth_method": method,
        "grant_types": ["authorization_code", "refresh_token"], "response_types": ["code"],
    });
    if let (Some(fields), Some(secret)) = (answer.as_object_mut(), secret.flatten()) {
        fields.insert("client_secret".to_owned(), secret.expose().into());
        fields.insert("client_secret_expires_at".to_owned(), 0.into());
    }
    Ok(Response::json(201, &answer))
}
