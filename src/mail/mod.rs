//! Sending mail: through Cloudflare, or to a webhook that is signed as Standard Webhooks specifies.

pub mod letter;

use base64ct::{Base64, Encoding};
use hmac::Mac;
use serde_json::json;

use self::letter::{Letter, Mail};
use crate::config::mail::Courier;
use crate::context::Context;
use crate::http::base_url::is_loopback;
use crate::identity::account::Account;
use crate::platform::log::Line;
use crate::platform::outside::Call;
use crate::platform::sql::Statement;
use crate::platform::{Fault, Platform};
use crate::text::encoding::json;

/// The answer leaves first, so that its timing does not tell whether a mail is sent.
const HEAD_START_MS: u32 = 25;
/// Two tries and the pause fit the 30 s that a Worker has after its answer.
const TIMEOUT_MS: u32 = 10_000;
const RETRY_AFTER_MS: u32 = 2_000;

/// In the background, after `first`, which stores what the letter's link needs. Without mail, nothing.
pub fn send(cx: &Context<impl Platform>, to: &str, letter: &Letter, first: Option<Statement>) {
    if cx.config().courier.is_none() {
        return;
    }
    if cx.config().issuer.is_none() && !is_loopback(&cx.head.origin) {
        let fault =
            Fault::Runtime("without ISSUER, a link would take its host from the request".into());
        return cx.log(Line { event: "mail_failed", ..Line::fault(&fault) });
    }
    let (mail, platform, isolate) =
        (letter.compose(cx, to), cx.platform.clone(), cx.isolate.clone());
    let request_id = cx.request_id.clone();
    cx.platform.spawn(async move {
        let Some(courier) = &isolate.config.courier else { return };
        platform.sleep(HEAD_START_MS).await;
        let outcome = async {
            if let Some(statement) = first {
                platform.transact(&[statement]).await?;
            }
            let mut outcome = Ok(());
            for pause_ms in [0, RETRY_AFTER_MS] {
                platform.sleep(pause_ms).await;
                outcome = deliver(&platform, courier, &mail).await;
                if outcome.is_ok() {
                    break;
                }
            }
            outcome
        };
        let line = match outcome.await {
            Ok(()) => Line { cause: Some(mail.kind.to_owned()), ..Line::info("mail_sent") },
            Err(fault) => Line {
                event: "mail_failed",
                cause: Some(format!("{}: {fault}", mail.kind)),
                ..Line::fault(&fault)
            },
        };
        Line { request_id: Some(&request_id), ..line }.write(&platform);
    });
}

/// Tells the owner, if the account has an address.
pub fn notify(cx: &Context<impl Platform>, account: &Account, letter: &Letter) {
    account.address().into_iter().for_each(|address| send(cx, address, letter, None));
}

pub async fn deliver(
    platform: &impl Platform,
    courier: &Courier,
    mail: &Mail,
) -> Result<(), Fault> {
    let (url, key) = match courier {
        Courier::Webhook { url, key } => (url, key),
        Courier::Cloudflare { from } => {
            let Mail { to, subject, text, html, .. } = mail;
            let sender = json!({ "email": from, "name": mail.sender_name });
            let message =
                json!({ "from": sender, "to": to, "subject": subject, "text": text, "html": html });
            return platform.send_mail(&message.to_string()).await;
        }
    };
    let (body, time) = (json(mail), platform.now().to_string());
    let mac = key.clone().chain_update([&*mail.id, &time, &body].join(".")).finalize().into_bytes();
    let signature = format!("v1,{}", Base64::encode_string(&mac));
    let headers = [
        ("content-type", "application/json"),
        ("webhook-id", &mail.id),
        ("webhook-timestamp", &time),
        ("webhook-signature", &signature),
    ];
    let call = Call { url, headers: &headers, body: Some(&body), timeout_ms: TIMEOUT_MS, limit: 0 };
    match platform.call(&call).await.map(|reply| reply.status) {
        Some(200..300) => Ok(()),
        Some(status) => Err(Fault::Runtime(format!("MAIL_WEBHOOK answered {status}"))),
        None => Err(Fault::Runtime("MAIL_WEBHOOK did not answer".into())),
    }
}
