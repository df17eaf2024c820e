//! The token endpoint, in Dotkernel's form and in RFC 6749's.

use edge_core::http::message::Response;
use edge_core::text::secret::Secret;
use serde::Serialize;

use super::client_credentials::client_credentials;
use super::error::Dialect;
use crate::api::request::Request;
use crate::api::wire::tokens::{
    CLIENT_ID, CODE, CODE_VERIFIER, GRANT_TYPE, OTP, PASSWORD, REDIRECT_URI, REFRESH_TOKEN,
    RESOURCE, SCOPE, USERNAME,
};
use crate::context::Context;
use crate::fields::{Fields, InputError};
use crate::grant::client_auth::ClientCredentials;
use crate::grant::code_exchange::{CodeGrant, exchange};
use crate::grant::refresh::refresh;
use crate::grant::scopes::RequestedAccess;
use crate::grant::sign_in::{PasswordGrant, sign_in};
use crate::grant::{GrantError, machine};
use crate::platform::Platform;

enum Grant {
    Password(PasswordGrant),
    Refresh(Secret),
    Code(CodeGrant),
    Machine,
}

#[derive(Serialize)]
struct Issued<'a> {
    token_type: &'static str,
    expires_in: i64,
    access_token: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scope: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<&'a str>,
}

pub async fn issue(
    cx: &Context<impl Platform>,
    dialect: Dialect,
    request: &Request<'_>,
) -> Result<Response, GrantError> {
    let fields = request.fields()?;
    let grant = match GRANT_TYPE.read(&fields)?.as_deref() {
        Some("password") => password_grant(&fields),
        Some("refresh_token") => {
            REFRESH_TOKEN.require(&fields).map(|text| Grant::Refresh(Secret::new(text)))
        }
        Some("client_credentials") if dialect == Dialect::Standard => Ok(Grant::Machine),
        Some("authorization_code")
            if dialect == Dialect::Standard && cx.config().features.browser =>
        {
            code_grant(&fields)
        }
        Some(_) => return Err(GrantError::UnsupportedGrantType),
        None => return Err(GrantError::MissingGrantType),
    };
    let client = named_client(cx, dialect, &fields)?;
    let tokens = match grant.and_then(|grant| Ok((grant, asked(cx, &fields)?))) {
        Ok((Grant::Password(grant), asked)) => sign_in(cx, &client, &grant, &asked).await?,
        Ok((Grant::Refresh(token), asked)) => refresh(cx, &client, &token, &asked).await?,
        Ok((Grant::Code(grant), asked)) => exchange(cx, &client, &grant, &asked).await?,
        Ok((Grant::Machine, asked)) => machine::sign_in(cx, &client, &asked).await?,
        // A bad client is reported before a bad field.
        Err(error) => return client.authenticate(cx).await.and(Err(error.into())),
    };
    let issued = Issued {
        token_type: "Bearer",
        expires_in: cx.config().lifetimes.access_token,
        access_token: tokens.access_token.expose(),
        refresh_token: tokens.refresh_token.as_ref().map(Secret::expose),
        scope: (dialect == Dialect::Standard).then_some(&tokens.claims.scope),
        id_token: tokens
            .id_token
            .as_ref()
            .filter(|_| dialect == Dialect::Standard)
            .map(Secret::expose),
    };
    Ok(Response::json(200, &issued))
}

pub fn named_client(
    cx: &Context<impl Platform>,
    dialect: Dialect,
    fields: &Fields,
) -> Result<ClientCredentials, GrantError> {
    client_credentials(&cx.head, fields)?.ok_or_else(|| match dialect {
        Dialect::Dotkernel => CLIENT_ID.error("is missing").into(),
        Dialect::Standard => GrantError::InvalidClient,
    })
}

fn asked(cx: &Context<impl Platform>, fields: &Fields) -> Result<RequestedAccess, InputError> {
    let resource =
        if cx.config().resources.all().is_empty() { None } else { RESOURCE.read(fields)? };
    Ok(RequestedAccess { scope: SCOPE.read(fields)?, resource })
}

fn password_grant(fields: &Fields) -> Result<Grant, InputError> {
    let (username, password) = (USERNAME.require(fields)?, PASSWORD.require(fields)?);
    Ok(Grant::Password(PasswordGrant { username, password, otp: OTP.read(fields)? }))
}

fn code_grant(fields: &Fields) -> Result<Grant, InputError> {
    Ok(Grant::Code(CodeGrant {
        code: Secret::new(CODE.require(fields)?),
        redirect_uri: REDIRECT_URI.read(fields)?,
        verifier: CODE_VERIFIER.read(fields)?.map(Secret::new),
    }))
}

/// Whether the grant is one that a page of any origin may try: nothing in it can be guessed.
pub fn is_for_pages(request: &Request<'_>) -> bool {
    let grant_type = request.fields().and_then(|fields| GRANT_TYPE.read(&fields));
    matches!(grant_type.ok().flatten().as_deref(), Some("authorization_code" | "refresh_token"))
}
