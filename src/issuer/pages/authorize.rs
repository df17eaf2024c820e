//! The pages of the authorization endpoint.

use edge_core::http::fetch_metadata::is_from_here;
use edge_core::http::message::Response;

use super::error::PageError;
use super::{consent, form_token};
use crate::authorization::consent::Stage;
use crate::authorization::decision::{Outcome, decide};
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::fields::Fields;
use crate::platform::Platform;

pub async fn serve(
    cx: &Context<impl Platform>,
    stage: Stage,
    fields: &Fields,
) -> Result<Response, PageError> {
    if stage == Stage::Deciding && is_from_here(&cx.head) == Some(false) {
        return Err(PageError::Foreign);
    }
    let is_our_form = |browser: &BrowserSession| {
        form_token::is_valid(cx, fields, Some(&consent::binding(browser))).unwrap_or(false)
    };
    Ok(match decide(cx, stage, &is_our_form, fields).await? {
        Outcome::Redirect(response) => response,
        Outcome::AskConsent(asked) => consent::page(cx, &asked).await?,
    })
}
