// The Worker's secrets. None has a built-in value.
import { createHash, createPublicKey, generateKeyPairSync, randomBytes } from "node:crypto";

export function generateSigningKey(): string {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

const generateRandomText = () => randomBytes(32).toString("base64url");

const GENERATORS = {
  SIGNING_KEY: generateSigningKey,
  TOKEN_SECRET: generateRandomText,
  ORIGIN_SECRET: generateRandomText,
};

export const SECRET_NAMES = Object.keys(GENERATORS);

/** A new value for each secret that is not among `present`. */
export function generateSecrets(present: string[] = []): Record<string, string> {
  return Object.fromEntries(
    Object.entries(GENERATORS)
      .filter(([name]) => !present.includes(name))
      .map(([name, generate]) => [name, generate()]),
  );
}

export interface PublicKey {
  kty: "RSA";
  kid: string;
  n: string;
  e: string;
}

/** The public half as a JWK, named by its RFC 7638 thumbprint. */
export function publicKeyOf(key: string | { n: string; e: string }): PublicKey {
  const { n = "", e = "" } = typeof key === "string" ? createPublicKey(key).export({ format: "jwk" }) : key;
  const kid = createHash("sha256")
    .update(JSON.stringify({ e, kty: "RSA", n }))
    .digest("base64url");
  return { kty: "RSA", kid, n, e };
}
