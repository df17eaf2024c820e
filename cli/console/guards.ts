// Who may talk to the console. Whoever passes these acts as the admin who is logged in.
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

export class ConsoleError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export const PROTECTIVE_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": [
    "default-src 'none'",
    ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
    ...["base-uri", "form-action", "frame-ancestors"].map((directive) => `${directive} 'none'`),
    "require-trusted-types-for 'script'",
  ].join("; "),
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

export const newSecret = () => randomBytes(32).toString("base64url");

/** Another Host is a name that someone has pointed at loopback; another Origin is another page. */
export function requireOwnSite({ headers: { host, origin }, socket }: IncomingMessage): void {
  const own = ["127.0.0.1", "localhost"].map((name) => new URL(`http://${name}:${socket.localPort}`).host);
  if (!own.includes(host ?? "")) throw new ConsoleError(403, `The console answers only as ${own[0]}.`);
  if (origin !== undefined && origin !== `http://${host}`)
    throw new ConsoleError(403, "Another site may not call the console.");
}

/** A header, since a cookie would also go to every other port of this host, the local Worker's among them. */
export function requireSecret({ headers }: IncomingMessage, secret: string): void {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  if (!timingSafeEqual(digest(headers.authorization ?? ""), digest(`Bearer ${secret}`))) {
    throw new ConsoleError(401, "Open the link that `edge-auth console` printed. Each run has a new one.");
  }
}
