//! What people see in a browser, and the redirects that lead there.
//!
//! The pages share an origin with the proxied site, whose scripts we do not trust. So they go only
//! to top-level navigations, and every form carries a token that no script can read.

mod account;
mod after_sign_in;
mod authorize;
mod by_mail;
mod consent;
mod error;
mod factor_views;
mod form_error;
mod form_token;
mod layout;
mod paths;
mod second_step;
mod sign_in;
mod sign_out;

use edge_core::http::fetch_metadata::{is_framed, is_top_level};
use edge_core::http::message::{Body, BodyLimit, Response};

use self::error::PageError;
use crate::account_changes::links::LinkRequest;
use crate::authorization::consent::Stage;
use crate::context::Context;
use crate::fields::Fields;
use crate::platform::Platform;
use crate::proof::undo;

pub use self::paths::Page;

/// A form carries a `return_to` of up to 8 KiB, encoded.
pub const BODY_LIMIT: BodyLimit = BodyLimit { bytes: 32 * 1024, takes_multipart: true };

pub async fn respond(cx: &Context<impl Platform>, page: Page, body: Body) -> Response {
    let response = serve(cx, page, &body).await.unwrap_or_else(|error| error.answer(cx));
    undo::run(cx).await;
    cx.label(response.with("referrer-policy", layout::REFERRER_POLICY))
}

async fn serve(
    cx: &Context<impl Platform>,
    page: Page,
    body: &Body,
) -> Result<Response, PageError> {
    let head = &cx.head;
    // An app renews its tokens with `prompt=none` in a frame, and that shows no page.
    if is_top_level(head) == Some(false) && !(page == Page::Authorize && is_framed(head)) {
        return Err(PageError::NotTopLevel);
    }
    let fields = match &*head.method {
        "GET" | "HEAD" => Fields::from_form(head.query())?,
        "POST" => Fields::from_body(head, body, true)?,
        _ => return Err(PageError::WrongMethod),
    };
    match page {
        Page::Authorize => authorize::serve(cx, Stage::Arriving, &fields).await,
        Page::Consent if head.is_read() => authorize::serve(cx, Stage::Reading, &fields).await,
        Page::Consent => authorize::serve(cx, Stage::Deciding, &fields).await,
        Page::Logout => sign_out::for_app(cx, &fields).await,
        Page::SignIn if head.is_read() => sign_in::show(cx, &fields).await,
        Page::SignIn => sign_in::submit(cx, &fields).await,
        Page::SignOut if head.is_read() => sign_out::show(cx, &fields),
        Page::SignOut => sign_out::submit(cx, &fields).await,
        Page::Account if head.is_read() => account::show(cx, &fields).await,
        Page::Account => account::submit(cx, &fields).await,
        Page::SignUp => by_mail::ask(cx, LinkRequest::SignUp, &fields).await,
        Page::Reset => by_mail::ask(cx, LinkRequest::Reset, &fields).await,
        Page::Confirm => by_mail::confirm(cx, &fields).await,
        Page::Unknown => Err(PageError::NotFound),
    }
}

/// The gate's 403 or 503, for a person who asked for a page of the site. The gate has logged it.
pub fn turned_away(cx: &Context<impl Platform>, status: u16) -> Response {
    cx.label(if status == 403 { error::no_access(cx) } else { error::try_later(cx) })
}
