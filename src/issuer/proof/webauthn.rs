//! Reading what an authenticator answers (Web Authentication Level 3). Nothing here trusts it yet.

use edge_core::text::encoding::{base64url, from_base64url};
use minicbor::Decoder;
use minicbor::data::Type;
use pkcs8::der::Decode;
use pkcs8::der::asn1::UintRef;
use serde::Deserialize;
use serde_json::json;

/// As COSE numbers them: ES256, EdDSA and RS256.
pub const ALGORITHMS: [i64; 3] = [-7, -8, -257];
const MAX_ID_BYTES: usize = 1023;
const RSA_MODULUS_BYTES: std::ops::RangeInclusive<usize> = 256..=512;

const USER_PRESENT: u8 = 0x01;
const USER_VERIFIED: u8 = 0x04;
const BACKUP_ELIGIBLE: u8 = 0x08;
const BACKED_UP: u8 = 0x10;
const HAS_CREDENTIAL: u8 = 0x40;
const HAS_EXTENSIONS: u8 = 0x80;

/// §5.1's JSON form, of a registration or of an assertion.
#[derive(Deserialize)]
struct Sent {
    id: String,
    response: Parts,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Parts {
    #[serde(rename = "clientDataJSON")]
    client_data: String,
    attestation_object: Option<String>,
    authenticator_data: Option<String>,
    signature: Option<String>,
    user_handle: Option<String>,
}

/// §5.8.1
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ClientData {
    pub r#type: String,
    pub challenge: String,
    pub origin: String,
    #[serde(default)]
    pub cross_origin: bool,
}

pub struct Answer {
    pub id: String,
    pub client: ClientData,
    pub client_bytes: Vec<u8>,
    pub data: AuthenticatorData,
    pub data_bytes: Vec<u8>,
    /// Empty in a registration, whose attestation is not looked at.
    pub signature: Vec<u8>,
    pub user_handle: Option<Vec<u8>>,
}

impl Answer {
    pub fn parse(text: &str) -> Option<Self> {
        let Sent { id, response } = serde_json::from_str(text).ok()?;
        let client_bytes = from_base64url(&response.client_data)?;
        let data_bytes = match &response.attestation_object {
            Some(object) => authenticator_data_in(&from_base64url(object)?)?.to_vec(),
            None => from_base64url(&response.authenticator_data?)?,
        };
        let handle = from_base64url(&response.user_handle.unwrap_or_default())?;
        Some(Self {
            id,
            client: serde_json::from_str(str::from_utf8(&client_bytes).ok()?).ok()?,
            client_bytes,
            data: AuthenticatorData::parse(&data_bytes)?,
            data_bytes,
            signature: from_base64url(&response.signature.unwrap_or_default())?,
            user_handle: (!handle.is_empty()).then_some(handle),
        })
    }
}

/// §6.5.4
fn authenticator_data_in(attestation: &[u8]) -> Option<&[u8]> {
    let mut decoder = Decoder::new(attestation);
    for _ in 0..decoder.map().ok()?? {
        if decoder.str().ok()? == "authData" {
            return decoder.bytes().ok();
        }
        decoder.skip().ok()?;
    }
    None
}

/// §6.1
pub struct AuthenticatorData {
    pub rp_id_hash: [u8; 32],
    flags: u8,
    pub counter: u32,
    /// The id in base64url and the key as a JWK, in a registration.
    pub credential: Option<(String, String)>,
}

impl AuthenticatorData {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (&rp_id_hash, rest) = bytes.split_first_chunk()?;
        let (&flags, rest) = rest.split_first()?;
        let (&counter, rest) = rest.split_first_chunk()?;
        let (id, rest) = if flags & HAS_CREDENTIAL == 0 {
            (None, rest)
        } else {
            let (_aaguid, rest) = rest.split_first_chunk::<16>()?;
            let (&length, rest) = rest.split_first_chunk()?;
            let (id, rest) = rest.split_at_checked(u16::from_be_bytes(length).into())?;
            (Some((1..=MAX_ID_BYTES).contains(&id.len()).then(|| base64url(id))?), rest)
        };
        let mut decoder = Decoder::new(rest);
        let credential = match id {
            Some(id) => Some((id, jwk(&mut decoder)?)),
            None => None,
        };
        if flags & HAS_EXTENSIONS != 0 {
            decoder.skip().ok()?;
        }
        let is_coherent =
            decoder.position() == rest.len() && flags & (BACKUP_ELIGIBLE | BACKED_UP) != BACKED_UP;
        is_coherent.then_some(Self {
            rp_id_hash,
            flags,
            counter: u32::from_be_bytes(counter),
            credential,
        })
    }

    pub fn is_user_present(&self) -> bool {
        self.flags & USER_PRESENT != 0
    }

    pub fn is_user_verified(&self) -> bool {
        self.flags & USER_VERIFIED != 0
    }

    /// Whether the key can leave its device.
    pub fn is_synced(&self) -> bool {
        self.flags & BACKUP_ELIGIBLE != 0
    }
}

/// A COSE key (RFC 9053, RFC 8230) of one of [`ALGORITHMS`].
fn jwk(decoder: &mut Decoder<'_>) -> Option<String> {
    let (mut numbers, mut strings) = (Vec::new(), Vec::new());
    for _ in 0..decoder.map().ok()?? {
        let label = decoder.i64().ok()?;
        match decoder.datatype().ok()? {
            Type::Bytes => strings.push((label, decoder.bytes().ok()?)),
            _ => numbers.push((label, decoder.i64().ok()?)),
        }
    }
    let number =
        |wanted| numbers.iter().find(|(label, _)| *label == wanted).map(|(_, value)| *value);
    let string = |wanted, lengths: std::ops::RangeInclusive<usize>| {
        let (_, bytes) = strings.iter().find(|(label, _)| *label == wanted)?;
        lengths.contains(&bytes.len()).then(|| base64url(bytes))
    };
    // The key type, the algorithm and the curve.
    let key = match (number(1)?, number(3)?, number(-1)) {
        (2, -7, Some(1)) => {
            json!({ "kty": "EC", "crv": "P-256", "x": string(-2, 32..=32)?, "y": string(-3, 32..=32)? })
        }
        (1, -8, Some(6)) => json!({ "kty": "OKP", "crv": "Ed25519", "x": string(-2, 32..=32)? }),
        (3, -257, None) => {
            json!({ "kty": "RSA", "n": string(-1, RSA_MODULUS_BYTES)?, "e": string(-2, 1..=4)? })
        }
        _ => return None,
    };
    Some(key.to_string())
}

/// As WebCrypto takes it for that key. An authenticator sends ECDSA's two numbers in DER (§6.5.5).
pub fn raw_signature(jwk: &str, signature: &[u8]) -> Option<Vec<u8>> {
    if !jwk.contains(r#""kty":"EC""#) {
        return Some(signature.to_vec());
    }
    let mut raw = Vec::new();
    for number in <[UintRef<'_>; 2]>::from_der(signature).ok()? {
        raw.resize(raw.len() + 32_usize.checked_sub(number.as_bytes().len())?, 0);
        raw.extend(number.as_bytes());
    }
    Some(raw)
}
