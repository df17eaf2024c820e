//! What people see in a browser, and the redirects that lead there.
//!
//! The pages share an origin with the proxied site, whose scripts we do not trust. So they go only
//! to top-level navigations, and every form carries a token that no script can read.

mod authorization_request;
mod authorize;
mod error;
mod form_token;
mod layout;
mod sign_in;
mod sign_out;

use self::error::PageError;
use crate::context::Context;
use crate::http::fetch_metadata::{is_framed, is_top_level};
use crate::http::fields::Fields;
use crate::http::message::{Body, Response};
use crate::http::redirect::{SIGN_IN_PATH, SIGN_OUT_PATH};
use crate::platform::Platform;

/// A form carries a `return_to` of up to 8 KiB, encoded.
pub const BODY_LIMIT: usize = 32 * 1024;
const AUTHORIZE_PATH: &str = "/oauth/authorize";
const LOGOUT_PATH: &str = "/oauth/logout";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Authorize,
    Logout,
    SignIn,
    SignOut,
    Unknown,
}

impl Page {
    pub fn at(path: &str) -> Option<Self> {
        match path {
            AUTHORIZE_PATH => Some(Self::Authorize),
            LOGOUT_PATH => Some(Self::Logout),
            SIGN_IN_PATH => Some(Self::SignIn),
            SIGN_OUT_PATH => Some(Self::SignOut),
            _ => path.starts_with("/security/ui/").then_some(Self::Unknown),
        }
    }
}

pub async fn respond(cx: &Context<impl Platform>, page: Page, body: Body) -> Response {
    let response = serve(cx, page, &body).await.unwrap_or_else(|error| error.answer(cx));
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
        Page::Authorize => authorize::serve(cx, &fields).await,
        Page::Logout => sign_out::for_app(cx, &fields).await,
        Page::SignIn if head.is_read() => sign_in::show(cx, &fields).await,
        Page::SignIn => sign_in::submit(cx, &fields).await,
        Page::SignOut if head.is_read() => sign_out::show(cx, &fields),
        Page::SignOut => sign_out::submit(cx, &fields).await,
        Page::Unknown => Err(PageError::NotFound),
    }
}

/// The gate's 403 or 503, for a person who asked for a page of the site. The gate has logged it.
pub fn turned_away(cx: &Context<impl Platform>, status: u16) -> Response {
    cx.label(if status == 403 { error::no_access(cx) } else { error::try_later(cx) })
}
