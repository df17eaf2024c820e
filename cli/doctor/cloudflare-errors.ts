// Cloudflare's own error pages, which can stand in for the Worker's answer or the origin's.
import { BEHIND_ACCESS, isStoppedByAccess } from "../network/cloudflare-access.ts";
import type { ProbeResponse } from "../network/http.ts";

const BLOCKED = "Add a rule to the zone that skips it for this host.";
const MEANINGS: Record<string, string> = {
  1000: "the host's DNS record points at Cloudflare itself. Point it at the origin's server.",
  1003: "a Worker cannot call an IP address. Give ORIGIN_URL a host name.",
  1010: `Browser Integrity Check refuses this client. ${BLOCKED}`,
  1016: "the host name does not resolve. Check its DNS record.",
  1019: "the Worker calls itself. Give the origin a host name of its own.",
  1020: `a firewall rule refuses the request. ${BLOCKED}`,
  1021: "a Worker may not call that host. Give ORIGIN_URL a public host name.",
  1024: "a Worker may not call an address of Cloudflare's. Give ORIGIN_URL the origin's own host name.",
  1027: "the Free plan's requests for today are spent. Move to Workers Paid.",
  1042: "no Worker serves that workers.dev address, or one Worker fetched another of its zone. Bind such an origin as the service ORIGIN.",
  1101: "a Worker threw an exception. See npx wrangler tail.",
  1102: "a Worker ran out of CPU time or memory. Sign-in needs Workers Paid.",
};

export const isFromCloudflare = ({ headers }: ProbeResponse) =>
  headers.has("cf-ray") || headers.get("server") === "cloudflare";

export function cloudflareError({ status, headers, text }: ProbeResponse): string | undefined {
  if (isStoppedByAccess({ status, headers })) return BEHIND_ACCESS;
  if (status < 400) return undefined;
  if (headers.get("cf-mitigated") === "challenge")
    return `Cloudflare challenges callers that are not browsers. ${BLOCKED}`;
  const code = /(?:error code: |errorCode: |"error_code":\s*|cf-error-code">)(1\d{3})\b/.exec(text)?.[1];
  return code && `Cloudflare's error ${code}: ${MEANINGS[code] ?? "see its list of 1xxx errors."}`;
}
