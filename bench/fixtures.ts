// Accounts, revocations and access tokens in bulk, where signing in for each would take hours.
import { createPrivateKey, randomUUID, sign } from "node:crypto";
import { promisify } from "node:util";
import { decodeJwt } from "jose";
import { harness, type Sql } from "./harness.ts";

/** The Worker's bound on the text of the verified tokens that it keeps. */
export const TOKEN_CACHE_BYTES = 6 * 1024 * 1024;

/** A page that calls the API from another origin. */
export const WEB_ORIGIN = "https://app.example.com";

const ACCOUNT_ID = "00000000-0000-4000-8000-";
const SESSION_ID = "11111111-0000-4000-8000-";

const numbered = (prefix: string, n: number) => prefix + String(n).padStart(12, "0");
const counting = (count: number) =>
  `WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < ${count})`;

export const range = (count: number, first = 0) => Array.from({ length: count }, (_, n) => first + n);
export const identityOf = (n: number) => `user${n}@example.com`;
export const accountIdOf = (n: number) => numbered(ACCOUNT_ID, n);

/** Adds users 0 to `count - 1`, each with the seeded user's password. */
export async function addAccounts(sql: Sql, count: number): Promise<void> {
  const identity = "'user' || n || '@example.com'";
  await sql(`${counting(count)}
    INSERT INTO users (id, identity, identity_key, password_hash, status, created_at, updated_at)
    SELECT printf('${ACCOUNT_ID}%012d', n), ${identity}, ${identity},
      (SELECT password_hash FROM users WHERE identity = '${harness.USER.username}'),
      'active', unixepoch(), unixepoch()
    FROM numbers`);
  await sql(`${counting(count)}
    INSERT INTO user_roles (owner_id, role) SELECT printf('${ACCOUNT_ID}%012d', n), 'user' FROM numbers`);
}

/** Revokes the minted tokens numbered `first` to `first + count - 1`, as their logouts would. */
export async function addRevocations(sql: Sql, count: number, first: number): Promise<void> {
  await sql(`${counting(count)}
    INSERT INTO revocations (subject, expires_at)
    SELECT printf('session:${SESSION_ID}%012d', n + ${first}), unixepoch() + 86400 FROM numbers`);
}

/** Sign-ins of the first `accounts` users, evenly over the last `seconds`. One in twenty failed. */
export async function addAuditEvents(sql: Sql, count: number, accounts: number, seconds: number): Promise<void> {
  const user = `printf('user:${ACCOUNT_ID}%012d', n % ${accounts})`;
  await sql(`${counting(count)}
    INSERT INTO audit_events (at, action, actor, target, address)
    SELECT unixepoch() - ${seconds} + n * ${seconds} / ${count}, iif(n % 20, 'sign_in', 'sign_in_failed'),
      ${user}, ${user}, '192.0.2.' || (n % 250)
    FROM numbers`);
}

export interface Caller {
  token: string;
  identity: string;
  /** The token is the value of this cookie, and no Bearer token. */
  cookie?: string;
}

export const credentialOf = ({ token, cookie }: Caller): [string, string] =>
  cookie ? ["Cookie", `${cookie}=${token}`] : ["Authorization", `Bearer ${token}`];

/** With the identity for the origin to compare. */
export const headersOf = (caller: Caller): Record<string, string> =>
  Object.fromEntries([credentialOf(caller), ["x-expected-identity", caller.identity]]);

/**
 * Signs copies of a token that the Worker issued: token `n` is user `n` in login session `n`. They are an
 * hour old, so that none passes for being young.
 */
export class Mint {
  readonly #header;
  readonly #claims;
  readonly #key;
  /** How many tokens make the text that the Worker's cache can hold. */
  readonly cacheCapacity: number;

  constructor(issuedToken: string, signingKey: string) {
    this.#header = issuedToken.split(".")[0];
    const claims = decodeJwt(issuedToken);
    this.#claims = { ...claims, iat: claims.iat! - 3600, nbf: claims.iat! - 3600 };
    this.#key = createPrivateKey(signingKey);
    this.cacheCapacity = Math.ceil(TOKEN_CACHE_BYTES / issuedToken.length);
  }

  callers(count: number, first = 0): Promise<Caller[]> {
    return Promise.all(range(count, first).map((n) => this.caller(n)));
  }

  async caller(n: number): Promise<Caller> {
    const identity = identityOf(n);
    const own = {
      sub: identity,
      uid: accountIdOf(n),
      roles: ["user"],
      sid: numbered(SESSION_ID, n),
      jti: randomUUID(),
    };
    const payload = Buffer.from(JSON.stringify({ ...this.#claims, ...own })).toString("base64url");
    const signed = `${this.#header}.${payload}`;
    const signature = await promisify(sign)("sha256", Buffer.from(signed), this.#key);
    return { token: `${signed}.${signature.toString("base64url")}`, identity };
  }
}
