//! Stored and issued formats. The literals are what version 1 wrote: later releases must read them.

use edge_core::identity::{Kind, MAX_NAMES, identity_key};
use edge_core::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use edge_core::platform::{Fault, Rsa};
use edge_core::text::encoding::base64url;
use edge_core::text::secret::Secret;
use edge_core::token::access::{self, AccessClaims, Signed};
use edge_issuer::identity::password::PasswordHash;
use edge_issuer::platform::{Hashing, KeyValue};
use edge_issuer::token::refresh::{RefreshToken, Rotation};
use futures_util::FutureExt;
use jwt_compact::{Algorithm, AlgorithmExt, AlgorithmSignature, UntrustedToken, alg};
use rsa::RsaPrivateKey;
use rsa::pkcs8::DecodePrivateKey;

use crate::service::{self, RSA_KEY, Service};

const REFRESH_TOKEN: &str = "ear1_AAAAAAAAAAAAAAAAAAAABwAAAAAAAAADAAABoxhcUAAAAAAAa3FfAH9vLM2yPyq7e2knjpR8AcYWCjHPAsGdBtD25asddouV-rWTOD3vv5wB-acF90-Z6ajDSeW1SALYEdYpvj44C8c";
const SUCCESSOR_HASH: &str = "72fjWpcTU62ePNe17c-xlom6W8Ep2DRw0xMnpe6Io_s";
const RECORD_KEY: &str = "refresh:_Nvdn67aSfhZksCoAbayTrXBlY_gY9RQld5KHaKubNs";
const RECORD: &str = r#"{"v":1,"session_id":"00000000-0000-0000-0000-000000000007","generation":3,"client_id":"frontend"}"#;

#[test]
fn a_version_1_refresh_token_opens_finds_its_record_and_has_the_same_successor() {
    let (world, key) = (service::world(), service::config(&[]).token_secret);
    let location = Service::new(&world, 0, &[]).location;
    let token = RefreshToken::open(&key, &Secret::new(REFRESH_TOKEN)).unwrap();
    let rotation = Rotation {
        generation: 4,
        salt: "salt".into(),
        refreshed_at_ms: 1_800_000_000_000,
        expires_at: 1_802_592_000,
    };
    assert_eq!((token.generation, token.expires_at), (3, 1_802_592_000));
    assert_eq!(token.successor(&key, &rotation).hash(), SUCCESSOR_HASH);
    world.simulation.run(async move {
        location.put(RECORD_KEY, RECORD, 60).await.unwrap();
        assert!(token.is_on_record(token.record(&location).await.unwrap().as_ref(), i64::MAX));
    });
}

#[test]
fn identity_keys_are_as_stored() {
    assert_eq!(identity_key(" Z\u{307}aneta.STRAßE@Example.test "), "żaneta.strasse@example.test");
}

#[test]
fn a_new_hash_and_the_decoy_have_the_same_cost() {
    let password = Secret::new("correct horse");
    let hash =
        PasswordHash::new(&password, &Service::new(&service::world(), 0, &[]).location).unwrap();
    for (hash, matches) in [(hash, true), (PasswordHash::decoy(), false)] {
        assert!(
            hash.as_str().starts_with("$argon2id$v=19$m=19456,t=2,p=1$") && !hash.is_outdated()
        );
        assert_eq!(hash.verify(&password, &RealArgon2), Ok(matches));
    }
}

/// The `rsa` crate, as a second implementation beside WebCrypto.
struct RustRsa;

impl RsaSigner for RustRsa {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
        let key = RsaPrivateKey::from_pkcs8_der(&key.expose_pkcs8()).unwrap();
        Ok(alg::Rsa::rs256().sign(&key, message).as_bytes().into_owned())
    }
}

impl Rsa for RustRsa {
    async fn verify(
        &self,
        _key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        let signature = AlgorithmSignature::try_from_slice(signature).unwrap();
        Ok(alg::Rsa::rs256().verify_signature(&signature, &RSA_KEY.to_public_key(), message))
    }
}

#[test]
fn the_largest_token_verifies_elsewhere_and_fits_the_gate() {
    let keys = service::config(&[]).keys;
    let (name, uuid) = ("n".repeat(64), uuid::Uuid::max().to_string());
    let names = vec![name.clone(); MAX_NAMES];
    let claims = AccessClaims {
        amr: Default::default(),
        ver: access::FORMAT_VERSION,
        iss: "i".repeat(200),
        sub: "😀".repeat(191),
        aud: name.clone(),
        jti: uuid.clone(),
        uid: uuid.clone(),
        kind: Kind::Admin,
        roles: [&names[..], &["admin".to_owned()]].concat(),
        scope: names.join(" "),
        scopes: names,
        client_id: name,
        sid: uuid,
        rev: 1 << 52,
    };
    let timed = access::timed(&claims, 1_800_000_000, 2_000_000_000);
    let token = access::sign(&RustRsa, &keys.signing, timed).now_or_never().unwrap().unwrap();
    let growth_with_4096_bits = base64url(&[0; 256]).len();
    assert!(
        token.expose().len() + growth_with_4096_bits <= 8 * 1024,
        "{} bytes",
        token.expose().len()
    );

    let untrusted = UntrustedToken::new(token.expose()).unwrap();
    alg::Rsa::rs256()
        .validator::<AccessClaims>(&RSA_KEY.to_public_key())
        .validate(&untrusted)
        .unwrap();
    let signed =
        Signed::verify(&RustRsa, keys.public(), token.expose()).now_or_never().unwrap().unwrap();
    assert_eq!(signed.claims().sub, claims.sub);
    assert!(
        signed.check_times(1_999_999_999_999).is_ok()
            && signed.check_times(2_000_000_000_000).is_err()
    );
}

struct RealArgon2;

impl Hashing for RealArgon2 {}
