//! The parts of a page that show or take a second factor.

use std::fmt::Write;

use edge_core::http::message::Response;
use edge_core::text::secret::Secret;
use maud::{Markup, html};
use qrcodegen::{QrCode, QrCodeEcc};
use serde_json::Value;

use super::form_error::{FormError, described, invalid};
use super::layout::{hidden, page};
use crate::account_changes::factors::Offer;
use crate::context::Context;
use crate::platform::Platform;

/// The blank modules that a scanner needs around a QR code.
const QUIET_ZONE: i32 = 4;

/// passkey.js shows it, where the browser can use it.
pub fn passkey_button(label: &str, options: &Value) -> Markup {
    html! { button.quiet type="button" data-passkey=(options.to_string()) hidden { (label) } }
}

/// Not numeric, since it also takes recovery codes.
pub fn code_field(label: &str, problem: Option<&FormError>) -> Markup {
    html! {
        label for="otp" { (label) }
        input #otp name="otp" type="text" required autofocus autocomplete="one-time-code" autocapitalize="none"
            spellcheck="false" aria-invalid=[invalid(problem)] aria-describedby=[described(problem)];
    }
}

pub fn offer_fields(offer: &Offer, problem: Option<&FormError>) -> Markup {
    let groups: Vec<_> =
        offer.secret.expose().as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
    html! {
        (hidden(&[("seed", Some(&offer.sealed))]))
        p { "Scan this with an authenticator app, or " a href=(offer.uri.expose()) { "open it in one" } " on this device." }
        (qr_code(offer.uri.expose()))
        p.aside { "Or type this key:" br; code { (groups.join(" ")) } }
        label for="otp" { "The code that the app shows" }
        input #otp name="otp" type="text" inputmode="numeric" required autofocus[problem.is_some()] autocomplete="one-time-code"
            aria-invalid=[invalid(problem)] aria-describedby=[described(problem)];
        button type="submit" { "Add the app" }
    }
}

/// Dark on light in either look, as scanners expect.
fn qr_code(text: &str) -> Markup {
    let Ok(code) = QrCode::encode_binary(text.as_bytes(), QrCodeEcc::Low) else { return html! {} };
    let (mut path, side) = (String::new(), code.size() + 2 * QUIET_ZONE);
    for (x, y) in (0..code.size()).flat_map(|y| (0..code.size()).map(move |x| (x, y))) {
        if code.get_module(x, y) {
            let _ = write!(path, "M{} {}h1v1h-1z", x + QUIET_ZONE, y + QUIET_ZONE);
        }
    }
    html! {
        svg role="img" aria-label="QR code for an authenticator app" viewBox={ "0 0 " (side) " " (side) } shape-rendering="crispEdges" {
            rect width=(side) height=(side) fill="#fff" {}
            path d=(path) fill="#000" {}
        }
    }
}

pub fn recovery_page(cx: &Context<impl Platform>, codes: &[Secret], next: &str) -> Response {
    let content = html! {
        p { "If you lose your second factor, each of these stands in for it once. Keep them somewhere safe: they are not shown again." }
        ul.codes { @for code in codes { li { code { (code.expose()) } } } }
        a.button href=(next) { "I have saved them" }
    };
    page(cx, 200, "Save your recovery codes", &content)
}
