//! Sending mail: through Cloudflare, or to a webhook that is signed as Standard Webhooks specifies.

pub mod allowance;
pub mod letter;

use std::rc::Rc;

use base64ct::{Base64, Encoding};
use hmac::Mac;
use serde_json::json;

use self::allowance::{Allowance, admits_notice};
use self::letter::{Letter, Mail};
use crate::config::mail::Courier;
use crate::context::{Context, Isolate};
use crate::http::base_url::is_loopback;
use crate::identity::account::Account;
use crate::platform::log::Line;
use crate::platform::outside::Call;
use crate::platform::{Fault, Platform};
use crate::text::encoding::json;

/// The answer leaves first, so that its timing does not tell whether a mail is sent.
const HEAD_START_MS: u32 = 25;
/// Two tries and the pause fit the 30 s that a Worker has after its answer.
const TIMEOUT_MS: u32 = 10_000;
const RETRY_AFTER_MS: u32 = 2_000;

/// Sends a mail that somebody asked for. If it is lost, it is not counted against its recipient.
pub fn send_asked(
    cx: &Context<impl Platform>,
    to: &str,
    about: Option<&Account>,
    letter: &Letter,
    allowance: &Allowance,
) {
    let (Some(outgoing), give_back) = (Outgoing::new(cx, to, about, letter), allowance.give_back())
    else {
        return;
    };
    cx.platform.spawn(async move {
        outgoing.platform.sleep(HEAD_START_MS).await;
        if !outgoing.send().await {
            // The count lapses by itself, should this fail too.
            let _ = outgoing.platform.transact(&give_back).await;
        }
    });
}

/// Tells the owner, if mail is on and the account has an address.
pub fn notify(cx: &Context<impl Platform>, account: &Account, letter: &Letter) {
    let outgoing = account.address().and_then(|to| Outgoing::new(cx, to, Some(account), letter));
    let (Some(outgoing), owner) = (outgoing, account.subject()) else { return };
    cx.platform.spawn(async move {
        outgoing.platform.sleep(HEAD_START_MS).await;
        if admits_notice(&outgoing.platform, &owner, outgoing.mail.kind).await {
            outgoing.send().await;
        } else {
            outgoing.log(Line::warning(
                "mail_limit_reached",
                "The account has had all its notices of this kind for today.",
            ));
        }
    });
}

/// A mail that leaves after the request has been answered.
struct Outgoing<P> {
    platform: P,
    isolate: Rc<Isolate>,
    request_id: String,
    mail: Mail,
}

impl<P: Platform> Outgoing<P> {
    fn new(cx: &Context<P>, to: &str, about: Option<&Account>, letter: &Letter) -> Option<Self> {
        cx.config().courier.as_ref()?;
        if cx.config().issuer.is_none() && !is_loopback(&cx.head.origin) {
            let fault = Fault::Runtime(
                "without ISSUER, a link would take its host from the request".into(),
            );
            cx.log(Line { event: "mail_failed", ..Line::fault(&fault) });
            return None;
        }
        Some(Self {
            platform: cx.platform.clone(),
            isolate: cx.isolate.clone(),
            request_id: cx.request_id.clone(),
            mail: letter.compose(cx, to, about),
        })
    }

    /// Tries twice, and tells whether the mail was taken.
    async fn send(&self) -> bool {
        let Self { platform, isolate, mail, .. } = self;
        let Some(courier) = &isolate.config.courier else { return false };
        let mut outcome = Ok(());
        for pause_ms in [0, RETRY_AFTER_MS] {
            platform.sleep(pause_ms).await;
            outcome = deliver(platform, courier, mail).await;
            if outcome.is_ok() {
                break;
            }
        }
        self.log(match &outcome {
            Ok(()) => Line { cause: Some(mail.kind.to_owned()), ..Line::info("mail_sent") },
            Err(fault) => Line {
                event: "mail_failed",
                cause: Some(format!("{}: {fault}", mail.kind)),
                ..Line::fault(fault)
            },
        });
        outcome.is_ok()
    }

    fn log(&self, line: Line<'_>) {
        Line { request_id: Some(&self.request_id), ..line }.write(&self.platform);
    }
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
