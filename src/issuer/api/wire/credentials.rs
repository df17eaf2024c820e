//! Links in mails, authenticator apps and recovery codes.

use edge_core::identity::claimed_address;

use super::accounts::{FRESH_PROOF, PASSWORD};
use super::common::WORDS;
use super::tokens::OTP;
use crate::api::schema::Schema::Text;
use crate::api::schema::{Field, Shape, always, parsed, text};

pub const ADDRESS: Field<String> =
    parsed!("email", Text, claimed_address).about("One address of at most 191 characters.");
pub const LINK_TOKEN: Field<String> = text("token").about("From the mail.");

pub const RECIPIENT: Shape = Shape::new("Recipient", &[&[ADDRESS.required()]]);
pub const ACCEPTED: Shape =
    Shape::new("Accepted", &[]).about("The same whether or not a mail follows.");
pub const CONFIRMATION: Shape =
    Shape::new("Confirmation", &[&[LINK_TOKEN.required(), PASSWORD.optional()]])
        .about("`password` is required, except to confirm a new address.");
pub const OWNER_PROOF: Shape = Shape::new("OwnerProof", &[FRESH_PROOF]);
pub const NEW_ADDRESS: Shape = Shape::new("NewAddress", &[&[ADDRESS.required()], FRESH_PROOF]);
pub const TOTP_OFFER: Shape = Shape::new(
    "TotpOffer",
    &[&[always("secret", Text).about("In base32."), always("uri", Text).about("For a QR code.")]],
);
pub const FIRST_CODE: Shape = Shape::new("FirstCode", &[&[OTP.required()]]);
pub const RECOVERY_CODES: Shape =
    Shape::new("RecoveryCodes", &[&[always("recovery_codes", WORDS)]]).about("Shown only here.");
