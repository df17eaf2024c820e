// "Block AI bots" lets the sign-in through and then refuses the calls, so the Worker's log shows nothing.
import { probe } from "../network/http.ts";
import { type Finding, ok, unknown, warning } from "./finding.ts";

/** Asks twice, since only a difference shows that the name is what is refused. */
export async function checkAiClients(url: string, resourcePath: string): Promise<Finding> {
  const named = await probe(url, resourcePath, { "user-agent": "Claude-User" });
  const said = `${named.url} answered ${named.status} to a caller named Claude-User`;
  const plain = await probe(url, resourcePath);
  if (named.status !== 403) {
    return named.status === 401 || named.status < 300
      ? ok(`${said}, so that name is not blocked.`)
      : unknown(`${said}.`);
  }
  if (plain.status === 403) return unknown(`${said}, and to any other caller too.`);
  return warning(
    `${said}, and ${plain.status} to another. Claude can sign in, but its calls are refused.`,
    'Turn off "Block AI bots" for the zone, and allow Claude-User under AI Crawl Control.',
  );
}
