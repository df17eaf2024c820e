// Calls to the tool, which holds the Worker's tokens. The page has only the secret from its link.

const SECRET_KEY = "edge-auth-console-secret";

export type Query = Record<string, string | number | undefined>;

/**
 * Moves the secret out of the address. Storage is of this origin alone, and lets a new tab work.
 * Any page can link here, so only a secret that the tool accepts replaces the stored one.
 */
export async function keepSecret(): Promise<boolean> {
  const secret = new URLSearchParams(location.hash.slice(1)).get("secret");
  if (!secret) return false;
  history.replaceState(null, "", location.pathname + location.search);
  const answer = await fetch("/api/secret", {
    headers: { authorization: `Bearer ${encodeURIComponent(secret)}` },
  }).catch(() => undefined);
  if (answer?.ok) localStorage.setItem(SECRET_KEY, secret);
  return true;
}

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  return given.length > 0
    ? `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`
    : path;
}

/** A path in which each name stays one segment. */
export const pathOf = (...segments: string[]) => `/${segments.map(encodeURIComponent).join("/")}`;

export const adminPath = (...segments: string[]) => pathOf("admin", ...segments);

export async function call<Result>(method: string, path: string, json?: object): Promise<Result> {
  const response = await fetch(`/api${path}`, {
    method,
    headers: { authorization: `Bearer ${localStorage.getItem(SECRET_KEY)}`, "content-type": "application/json" },
    body: JSON.stringify(json),
  }).catch(() => {
    throw new Error("The console has stopped. Run `edge-auth console` again, and open its new link.");
  });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}
