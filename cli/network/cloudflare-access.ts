// Cloudflare Access answers before the Worker or the origin sees a request.

export const BEHIND_ACCESS =
  "Cloudflare Access stopped the request, and this tool cannot sign in to Access. " +
  "Give the Worker's host a Bypass policy, or take it out of the Access application. " +
  "Behind Access the Worker also has no Cache API, so it asks D1 more often.";

/** Its redirect to the login page, or the refusal that it gives a caller who cannot follow one. */
export function isStoppedByAccess({ status, headers }: Pick<Response, "status" | "headers">): boolean {
  if (status === 401 || status === 403) {
    const challenge = headers.get("www-authenticate") ?? "";
    return headers.has("cf-access-aud") || headers.has("cf-access-domain") || /cloudflare-access/i.test(challenge);
  }
  return status >= 300 && status < 400 && (headers.get("location") ?? "").includes("/cdn-cgi/access/login");
}
