// Calls the origin at its own address, as anyone could.
import { isStoppedByAccess } from "../network/cloudflare-access.ts";
import { type ProbeResponse, Unreachable, probe } from "../network/http.ts";
import { isFromCloudflare } from "./cloudflare-errors.ts";
import { type Finding, ok, problem, unknown } from "./finding.ts";

const FORGED = { "X-Auth-Kind": "user", "X-Auth-Identity": "edge-auth-doctor", "X-Auth-Roles": "user" };
const SHARED_CACHE =
  "The origin is itself behind Cloudflare. If that is another zone, such as a hosting provider's, its cache could " +
  "give one user's file to the next. Make the origin answer Cache-Control: private, as the examples do. " +
  "In an Enterprise zone with Origin Cache Control off, the Worker's Authorization header does not keep a file out of that cache.";

export async function checkOrigin(origin: string | undefined, path: string, workerUrl?: string): Promise<Finding> {
  if (!origin)
    return unknown("There is no ORIGIN_URL to try. An origin on a service binding needs workers_dev = false.");
  if (URL.parse(origin)?.host === URL.parse(workerUrl ?? "")?.host)
    return unknown("ORIGIN_URL has the Worker's host name. Give another address of the origin with --origin.");
  let answer;
  try {
    answer = await probe(origin, path, FORGED);
  } catch (error) {
    if (error instanceof Unreachable)
      return unknown(`${error.message}. That is right if only the Worker may reach it.`);
    throw error;
  }
  const { status, messages } = judge(answer);
  if (!isFromCloudflare(answer)) return { status, messages };
  return { status: status === "problem" ? status : "warning", messages: [...messages, SHARED_CACHE] };
}

function judge({ url, status, headers }: ProbeResponse): Finding {
  const said = `${url} answered ${status} to a request that bypassed the Worker`;
  if (isStoppedByAccess({ status, headers })) return ok(`${said}: Cloudflare Access stopped it.`);
  if (status === 401 || status === 403) return ok(`${said}.`);
  if (status < 300) return problem(`${said}. Make it verify X-Auth-Assertion on every request.`);
  return unknown(`${said}. Name a path that exists with --path.`);
}
