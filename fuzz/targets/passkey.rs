#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| edge_auth_fuzz::passkey(input));
