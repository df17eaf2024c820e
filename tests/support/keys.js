import { generateKeyPairSync, randomBytes } from 'node:crypto';

/** A new RSA key, as key objects, as PKCS#8 `pem` and as public `jwk`. */
export function newSigningKey(modulusLength = 2048) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength });
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return { privateKey, publicKey, pem, jwk: publicKey.export({ format: 'jwk' }) };
}

export const newSecret = () => randomBytes(32).toString('base64url');

let sharedKey;

/** The key that every Worker of this process signs with, unless its settings name another. */
export const signingKey = () => (sharedKey ??= newSigningKey());

export function defaultSecrets() {
  return { SIGNING_KEY: signingKey().pem, TOKEN_SECRET: newSecret(), ORIGIN_SECRET: newSecret() };
}
