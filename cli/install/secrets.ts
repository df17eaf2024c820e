// The Worker's secrets. None has a built-in value.
import { createHash, createPublicKey, generateKeyPairSync, randomBytes } from "node:crypto";

export function generateSigningKey(): string {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return privateKey.export({ type: "pkcs8", format: "pem" }).toString();
}

const generateRandomText = () => randomBytes(32).toString("base64url");

export const generateWebhookSecret = () => `whsec_${randomBytes(32).toString("base64")}`;

const GENERATORS = {
  SIGNING_KEY: generateSigningKey,
  TOKEN_SECRET: generateRandomText,
  ORIGIN_SECRET: generateRandomText,
  FACTOR_SECRET: generateRandomText,
  MAIL_WEBHOOK_SECRET: generateWebhookSecret,
};

export const SECRET_NAMES = Object.keys(GENERATORS);
export const REQUIRED_SECRETS = ["SIGNING_KEY", "TOKEN_SECRET", "ORIGIN_SECRET"];

/** A valid value for each secret among `names`. It also stands in for a deployed one, which cannot be read. */
export function valuesFor(names: string[]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(GENERATORS)
      .filter(([name]) => names.includes(name))
      .map(([name, generate]) => [name, generate()]),
  );
}

/** What an install with the secrets `present` is to get. FACTOR_SECRET turns routes on, so only a new one gets that. */
export function missingSecrets(present: string[]): string[] {
  // A new install may bring a key of its own, and an old one may drop a secret to have it replaced.
  const isNew = REQUIRED_SECRETS.filter((name) => present.includes(name)).length < 2;
  return [...REQUIRED_SECRETS, ...(isNew ? ["FACTOR_SECRET"] : [])].filter((name) => !present.includes(name));
}

export const generateSecrets = (present: string[] = []) => valuesFor(missingSecrets(present));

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
