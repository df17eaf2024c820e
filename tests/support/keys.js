import { createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes } from "node:crypto";

/** A new RSA key, as key objects, as PKCS#8 `pem` and as public `jwk`. */
export function newSigningKey(modulusLength = 2048) {
  return formsOf(generateKeyPairSync("rsa", { modulusLength }).privateKey);
}

function formsOf(privateKey) {
  const publicKey = createPublicKey(privateKey);
  const pem = privateKey.export({ type: "pkcs8", format: "pem" });
  return { privateKey, publicKey, pem, jwk: publicKey.export({ format: "jwk" }) };
}

export const newSecret = () => randomBytes(32).toString("base64url");

let sharedKey;

/** The key that every Worker of this process signs with, unless its settings name another. run.js makes one for all files. */
export function signingKey() {
  const pem = process.env.EDGE_AUTH_TEST_KEY;
  return (sharedKey ??= pem ? formsOf(createPrivateKey(pem)) : newSigningKey());
}

export function defaultSecrets() {
  return { SIGNING_KEY: signingKey().pem, TOKEN_SECRET: newSecret(), ORIGIN_SECRET: newSecret() };
}
