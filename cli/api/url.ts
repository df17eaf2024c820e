import { isLoopback } from "../network/http.ts";
import { UsageError } from "../terminal/errors.ts";

export const LOCAL_URL = "http://127.0.0.1:8787";

/** The origin of a Worker that passwords and tokens may be sent to. */
export function workerUrl(text: string): string {
  const url = URL.parse(text);
  // The text is not repeated: it may hold a password.
  if (!url || !["http:", "https:"].includes(url.protocol) || url.href !== `${url.origin}/`) {
    throw new UsageError("The Worker's URL must be a scheme and a host only, such as https://api.example.com.");
  }
  if (url.protocol === "http:" && !isLoopback(text)) {
    throw new UsageError(`Plain http would show your password to the network. Use https://${url.host}.`);
  }
  return url.origin;
}

/** A path under /security/admin, in which each name stays one segment. */
export function adminPath(...segments: string[]): string {
  // URLs drop these, so that deleting a session ".." would address the account above it.
  const dropped = segments.find((segment) => /^\.{0,2}$/.test(segment));
  if (dropped !== undefined) throw new UsageError(`"${dropped}" is not a name or an id.`);
  return `/security/admin/${segments.map(encodeURIComponent).join("/")}`;
}
