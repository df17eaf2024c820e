// An Argon2 hash costs 60 ms of CPU. These spare the ones that only prepare a test: see `quickHashes` in README.md.

export const PASSWORD = "a password for tests";

/** At full cost, or the first sign-in would replace it. */
export const PASSWORD_HASH =
  "$argon2id$v=19$m=19456,t=2,p=1$vexsNPKDEHp5KrKYDvJoLQ$6w1J7SM2YrHd/j2ggGbOWhUXDVPFJhQxY9f7ffTiJ9A";

/** The secrets of the development seed at the least cost. The Worker treats them like any slow hash. */
export const QUICK_CLIENT_SECRETS = `
UPDATE oauth_clients SET secret_hash = '$argon2id$v=19$m=8,t=1,p=1$L2XtmqXJkFzgM0hEIPRvDw$VeZNv1SE+jDUBDy7ZKPFG+5DWY107i81TnmtJdTPs4c' WHERE id = 'frontend';
UPDATE oauth_clients SET secret_hash = '$argon2id$v=19$m=8,t=1,p=1$fSFCanl+alKoPv5g5DdTQA$U6ra/ubCvE1fnGVr2cgTppUDMPim/yx/KIpQfcADV9Y' WHERE id = 'admin';`;
