// Sends one GET through the Worker to the origin. Nothing else shows whether Cloudflare lets the one reach the other.
import { isStoppedByAccess } from "../network/cloudflare-access.ts";
import { type ProbeResponse, probe, isLoopback } from "../network/http.ts";
import { type Settings, textSetting } from "../project/config.ts";
import { findPath } from "../worker/sample-path.ts";
import { cloudflareError } from "./cloudflare-errors.ts";
import { type Finding, ok, problem, unknown, warning } from "./finding.ts";

export interface TestRequest {
  url: string;
  settings: Settings;
  /** Used if there is a token, or if guests may use it. */
  path: string;
  /** The origin cannot know ORIGIN_SECRET yet. */
  hasNewSecret?: boolean;
}

/** Longer than the Worker's default wait, so that its 504 arrives. */
const TIMEOUT_MS = 35_000;
const UNREACHABLE_CAUSES = [
  "Check that it runs, that its name resolves, that its certificate is valid, and that its firewall admits Cloudflare.",
  "A deployed Worker cannot reach an IP address, its own custom domain, a Worker on a route of its zone, or a proxied host on an unusual port.",
];

export async function checkThroughWorker(request: TestRequest): Promise<Finding> {
  const token = process.env.EDGE_AUTH_TOKEN?.trim();
  if (token && !/^[\w.-]+$/.test(token)) return problem("EDGE_AUTH_TOKEN is not an access token.");
  if (token && !request.url.startsWith("https:") && !isLoopback(request.url)) {
    return problem("EDGE_AUTH_TOKEN is not sent over plain http. Use https.");
  }
  const path = token
    ? request.path
    : await findPath(request.settings.ROUTES, request.path, ({ allow }) => allow.includes("guest"));
  if (path === undefined) {
    return unknown(
      'ROUTES lets no guest GET anything. Run "doctor" with --path, and an access token in EDGE_AUTH_TOKEN.',
    );
  }
  const headers = token ? { authorization: `Bearer ${token}` } : undefined;
  return judge(await probe(request.url, path, headers, TIMEOUT_MS), request);
}

function judge(answer: ProbeResponse, { settings, hasNewSecret }: TestRequest): Finding {
  const { url, status, headers, text } = answer;
  const origin = textSetting(settings, "ORIGIN_URL") ?? "the service ORIGIN";
  const said = `GET ${url} answered ${status}`;
  // The health check got through, so Access guards either this path or the origin.
  if (isStoppedByAccess(answer)) {
    return problem(
      `${said}: Cloudflare Access stopped it, either before the Worker or on its way to ${origin}.`,
      "The Worker has no login to Access. Give that path or host a Bypass policy, and let the origin verify X-Auth-Assertion.",
    );
  }
  const ofCloudflare = cloudflareError(answer);
  if (ofCloudflare) return problem(`${said}. ${ofCloudflare}`);
  if (status === 502 && text.includes("The origin could not be reached.")) {
    return problem(`${said}: the Worker cannot reach ${origin}.`, ...UNREACHABLE_CAUSES);
  }
  if (status === 504 && text.includes("The origin did not answer in time.")) {
    return problem(
      `${said}: ${origin} did not answer in time. A firewall that drops Cloudflare's connections does that too.`,
    );
  }
  if (status === 401 || status === 403) return judgeRefusal(answer, said, hasNewSecret);
  const location = headers.get("location");
  if (status >= 300 && location && URL.parse(location, url)?.href === url) {
    return problem(
      `${said}, a redirect to itself: the origin wants https and gets http.`,
      "Give ORIGIN_URL as https, and set the zone's SSL mode to Full (strict).",
    );
  }
  if (status >= 500) return problem(`${said}. The origin, or a proxy before it, is failing. Its log has the cause.`);
  if (status === 400 || status === 421)
    return warning(`${said}. Check that the origin serves the host name of ${origin}.`);
  return ok(`${said}, from the origin.`);
}

function judgeRefusal({ headers, text }: ProbeResponse, said: string, hasNewSecret = false): Finding {
  if (headers.get("www-authenticate")?.startsWith('Bearer realm="api"')) {
    return unknown(
      `${said}, from the Worker itself. The token does not fit the path, or the Worker runs with other ROUTES.`,
    );
  }
  if (hasNewSecret)
    return warning(`${said}, from the origin. That is to be expected until it has the new ORIGIN_SECRET.`);
  const fix =
    "Compare its secret with ORIGIN_SECRET, then its clock, then the path that it sees with the one that was signed.";
  // The words of the examples.
  if (text.includes("must come through the gateway")) return problem(`${said}: the origin refuses the assertion.`, fix);
  return warning(`${said}, from the origin. If it should serve this caller, it may be refusing the assertion.`, fix);
}
