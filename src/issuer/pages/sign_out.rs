//! Signing a browser out, at a person's wish or an app's (OpenID Connect RP-Initiated Logout).

use edge_core::http::fetch_metadata::left_cookies_behind;
use edge_core::http::message::Response;
use edge_core::http::redirect::{
    MAX_STATE_BYTES, is_registered, local_target, see_other, with_query,
};
use edge_core::identity::{AccountKind, Subject};
use edge_core::platform::Fault;
use edge_core::platform::sql::{fetch, fetch_one};
use edge_gate::cookies::Name;
use edge_gate::session_cookie;
use maud::html;

use super::error::PageError;
use super::form_token;
use super::layout::{hidden, page};
use super::paths::{ACCOUNT_PATH, LOGOUT_PATH, SIGN_OUT_PATH, account_of};
use crate::context::Context;
use crate::fields::{Fields, InputError};
use crate::grant::browser::{NamedSession, clear_cache, named_sessions};
use crate::grant::logout::end_session;
use crate::identity::client;
use crate::platform::Platform;
use crate::token::id_token::Hint;
use crate::token::session;

const KINDS: [AccountKind; 2] = [AccountKind::User, AccountKind::Admin];

/// Where to go afterwards, as it was asked for. The confirming form carries it along.
struct Exit {
    client_id: Option<String>,
    uri: Option<String>,
    state: Option<String>,
    return_to: Option<String>,
}

impl Exit {
    fn read(cx: &Context<impl Platform>, fields: &Fields) -> Result<Self, InputError> {
        let state = fields.parameter("state")?;
        if state.as_ref().is_some_and(|state| state.len() > MAX_STATE_BYTES) {
            return Err(InputError::field("state", "is longer than 4096 bytes"));
        }
        Ok(Self {
            client_id: fields.parameter("client_id")?,
            uri: fields.parameter("post_logout_redirect_uri")?,
            state,
            return_to: fields
                .parameter("return_to")?
                .and_then(|text| local_target(&text, &cx.head.origin)),
        })
    }

    fn parameters(&self) -> [(&'static str, Option<&str>); 4] {
        [
            ("client_id", self.client_id.as_deref()),
            ("post_logout_redirect_uri", self.uri.as_deref()),
            ("state", self.state.as_deref()),
            ("return_to", self.return_to.as_deref()),
        ]
    }

    async fn location(&self, cx: &Context<impl Platform>) -> Result<Option<String>, PageError> {
        let Some(uri) = &self.uri else { return Ok(self.return_to.clone()) };
        let id = self.client_id.as_ref().ok_or(PageError::BadSignOut(
            "A post_logout_redirect_uri needs an id_token_hint or a client_id.",
        ))?;
        let client = fetch_one(&cx.platform, |batch| client::by_id(batch, id)).await?;
        if !client.is_some_and(|client| {
            !client.permissions.revoked
                && is_registered(&client.metadata.post_logout_redirect_uris, uri)
        }) {
            return Err(PageError::BadSignOut(
                "The post_logout_redirect_uri is not registered for this client.",
            ));
        }
        Ok(Some(with_query(uri, &[("state", self.state.as_deref())])))
    }
}

/// The sessions that this browser's cookies name: a user's, an admin's or both.
struct Sessions(Vec<(AccountKind, NamedSession)>);

impl Sessions {
    fn of(cx: &Context<impl Platform>) -> Self {
        let of_kind = |kind| named_sessions(cx, kind).into_iter().map(move |named| (kind, named));
        Self(KINDS.into_iter().flat_map(of_kind).collect())
    }

    fn ids(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, named)| &*named.session_id)
    }

    fn binding(&self) -> String {
        self.ids().fold("sign-out".to_owned(), |text, id| text + " " + id)
    }

    fn confirm(&self, cx: &Context<impl Platform>, exit: &Exit, is_stale: bool) -> Response {
        let token = form_token::bound_to(cx, &self.binding());
        let cookies: Vec<_> = KINDS
            .into_iter()
            .filter_map(|kind| Some((kind, session_cookie::presented(cx, kind)?)))
            .collect();
        let content = html! {
            @for (kind, cookie) in &cookies {
                p {
                    "You are signed in as " @if *kind == AccountKind::Admin { "the admin " }
                    a href=(account_of(*kind)) { (cookie.token.claims().sub) } "."
                }
            }
            @if cookies.is_empty() {
                p { "Your session in this browser is over, but apps that you signed in to from here may still have access. Sign out to end that." }
            } @else {
                p { "This also signs you out of the apps that you signed in to from this browser." }
            }
            @if is_stale { p role="alert" { "This page had expired, and you are still signed in. Choose Sign out again." } }
            form method="post" action=(SIGN_OUT_PATH) {
                (hidden(&[(form_token::FIELD, Some(&token))]))
                (hidden(&exit.parameters()))
                button type="submit" { "Sign out" }
            }
            p.aside { a href="/" { @if cookies.is_empty() { "Leave them signed in" } @else { "Stay signed in" } } }
        };
        page(cx, if is_stale { 403 } else { 200 }, "Sign out", &content)
    }

    /// Clears the cookies only once every session has ended, so that a fault can be tried again.
    async fn end(
        &self,
        cx: &Context<impl Platform>,
        location: Option<String>,
    ) -> Result<Response, Fault> {
        for (kind, NamedSession { session_id, account_id }) in &self.0 {
            let holder = kind.subject(account_id);
            cx.concerns(account_id);
            end_session(cx, session_id, cx.event("session_ended").by(&holder).on(&holder)).await?;
        }
        let response = see_other(location.unwrap_or_else(|| SIGN_OUT_PATH.to_owned()));
        Ok(forget(cx, if self.0.is_empty() { &[] } else { &KINDS }, response))
    }
}

/// Has the browser drop its cookies for these kinds of account, and its cache. The forms that it has
/// been shown go stale too, or Back and reload could send a password again.
fn forget(cx: &Context<impl Platform>, kinds: &[AccountKind], response: Response) -> Response {
    let names =
        kinds.iter().flat_map(|&kind| [Name::Session(kind), Name::Apps(kind)]).chain([Name::Form]);
    let held = names.filter(|name| name.read(&cx.head).is_some());
    let response = held.map(|name| name.clear(&cx.head)).fold(response, Response::with_cookie);
    if kinds.is_empty() { response } else { clear_cache(response) }
}

pub fn signed_out_everywhere(cx: &Context<impl Platform>, kind: AccountKind) -> Response {
    let content = html! {
        p { "Your account was signed out on every device and in every app." }
        a.button href="/" { "Go to the home page" }
    };
    forget(cx, &[kind], page(cx, 200, "You are signed out", &content))
}

fn signed_out(cx: &Context<impl Platform>, location: Option<String>) -> Response {
    let content = html! {
        p { "This browser is not signed in. You can close this tab." }
        a.button href="/" { "Go to the home page" }
        p.aside {
            "To see and end any other device or app that is still signed in, open "
            a href=(ACCOUNT_PATH) { "your account" } "."
        }
    };
    forget(
        cx,
        &[],
        location.map_or_else(|| page(cx, 200, "You are signed out", &content), see_other),
    )
}

pub fn show(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let exit = Exit { client_id: None, uri: None, state: None, ..Exit::read(cx, fields)? };
    let sessions = Sessions::of(cx);
    Ok(if sessions.0.is_empty() {
        signed_out(cx, exit.return_to)
    } else {
        sessions.confirm(cx, &exit, false)
    })
}

pub async fn submit(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (sessions, exit) = (Sessions::of(cx), Exit::read(cx, fields)?);
    let is_fresh = form_token::is_valid(cx, fields, Some(&sessions.binding()))?;
    let location = exit.location(cx).await?;
    if !is_fresh && !sessions.0.is_empty() {
        return Ok(sessions.confirm(cx, &exit, true));
    }
    Ok(sessions.end(cx, location).await?)
}

/// Any site can send a browser here. Only an ID token that an app of our own got in this very
/// session spares the question.
pub async fn for_app(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (sessions, mut exit) = (Sessions::of(cx), Exit::read(cx, fields)?);
    let hint_text = fields.parameter("id_token_hint")?;
    let mut trusted = None;
    if let Some(text) = &hint_text {
        let hint = Hint::read(&cx.platform, cx.config().keys.public(), cx.issuer(), text).await?;
        let hint = hint
            .ok_or(PageError::BadSignOut("The id_token_hint is not an ID token of this server."))?;
        if *exit.client_id.get_or_insert_with(|| hint.aud.clone()) != hint.aud {
            return Err(PageError::BadSignOut(
                "The id_token_hint was issued to another client_id.",
            ));
        }
        let client = fetch_one(&cx.platform, |batch| client::by_id(batch, &hint.aud)).await?;
        trusted = client.filter(|client| !client.permissions.third_party).map(|_| hint);
    }
    let location = exit.location(cx).await?;
    if trusted.as_ref().is_some_and(|hint| sessions.ids().any(|id| id == hint.sid)) {
        Ok(sessions.end(cx, location).await?)
    } else if !sessions.0.is_empty() {
        Ok(sessions.confirm(cx, &exit, false))
    } else if left_cookies_behind(&cx.head) {
        let parameters =
            [&exit.parameters()[..], &[("id_token_hint", hint_text.as_deref())]].concat();
        Ok(see_other(with_query(LOGOUT_PATH, &parameters)))
    } else {
        if let Some(hint) = &trusted {
            end_app(cx, hint).await?;
        }
        Ok(signed_out(cx, location))
    }
}

/// An app that keeps refreshing outlasts the cookie of the browser that it was signed in from.
async fn end_app(cx: &Context<impl Platform>, hint: &Hint) -> Result<(), Fault> {
    for row in
        fetch(&cx.platform, |batch| session::started_through(batch, &hint.sid, &hint.aud)).await?
    {
        let event = cx.event("session_ended").by(&Subject::client(&hint.aud)).on(&row.owner());
        end_session(cx, &row.id, event).await?;
    }
    Ok(())
}
