//! How the pages look.

use edge_core::http::base_url::BaseUrl;
use edge_core::http::redirect::{local_target, new_uri};
use edge_core::identity::new_display_name;

use super::reader::Reader;

const DEFAULT_COLOR: [u8; 3] = [0x25, 0x56, 0xd6];

pub struct Site {
    /// `None` is the host.
    pub name: Option<String>,
    pub logo: Option<Logo>,
    color: [u8; 3],
}

pub struct Logo {
    pub url: String,
    /// As a Content-Security-Policy names it.
    pub source: String,
}

impl Site {
    /// In CSS: the site's colour, and whichever of black and white has more contrast with it by
    /// WCAG's formula. One always has over 4.5.
    pub fn colors(&self) -> (String, &'static str) {
        let [red, green, blue] = self.color.map(|channel| match f32::from(channel) / 255.0 {
            dark if dark <= 0.04045 => dark / 12.92,
            light => ((light + 0.055) / 1.055).powf(2.4),
        });
        let is_light = 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179;
        let [red, green, blue] = self.color;
        (format!("#{red:02x}{green:02x}{blue:02x}"), if is_light { "#000" } else { "#fff" })
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Self {
        let logo_fix = "Give an https URL, or a path of this site that guests may read";
        Self {
            name: reader.optional("SITE_NAME", "Give a name such as Example", new_display_name),
            logo: reader.optional("SITE_LOGO", logo_fix, logo),
            color: reader
                .optional("SITE_COLOR", "Give a colour such as #2556d6", color)
                .unwrap_or(DEFAULT_COLOR),
        }
    }
}

fn logo(text: &str) -> Result<Logo, &'static str> {
    let text = text.trim();
    let here = || Some(Logo { url: local_target(text, "")?, source: "'self'".to_owned() });
    let elsewhere = || {
        let url = new_uri(text).ok()?;
        let origin = url.split(['/', '?']).take(3).collect::<Vec<_>>().join("/");
        let source = BaseUrl::parse(&origin).ok()?.origin;
        (!source.contains([';', ',', '\''])).then_some(Logo { url, source })
    };
    here().or_else(elsewhere).ok_or("is not the address of an image")
}

fn color(text: &str) -> Result<[u8; 3], &'static str> {
    let hex = text.trim().trim_start_matches('#').chars();
    let digits: Option<Vec<_>> = hex.map(|digit| u8::try_from(digit.to_digit(16)?).ok()).collect();
    match digits.as_deref() {
        Some(&[r, g, b]) => Ok([r, g, b].map(|digit| digit * 17)),
        Some(&[r, r2, g, g2, b, b2]) => Ok([r * 16 + r2, g * 16 + g2, b * 16 + b2]),
        _ => Err("is not three or six hex digits"),
    }
}
