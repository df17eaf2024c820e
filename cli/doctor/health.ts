import type { Health } from "../api/types.ts";
import type { Install } from "../install/install.ts";
import { get } from "../network/http.ts";
import { explainWarnings } from "../worker/health-warnings.ts";
import { cloudflareError } from "./cloudflare-errors.ts";
import { type Finding, finding, problem } from "./finding.ts";

/** A Worker with warnings still serves, so the checks that need it can go on. */
export const isServing = (health: Finding) => health.status === "ok" || health.status === "warning";

export async function checkHealth({ url }: Pick<Install, "url">): Promise<Finding> {
  if (!url) return problem('ISSUER is not set, so the address is unknown. Run "edge-auth deploy", or give --url.');
  const answer = await get(url, "/security/health");
  const text = await answer.text().catch(() => "");
  const health = parseHealth(text);
  const warnings = health.checks ? explainWarnings(health.warnings) : [];
  if (answer.ok && health.status === "ok" && health.checks) return finding([], `${url} can serve.`, warnings);
  const failing = Object.entries(health.checks ?? {}).flatMap(([name, state]) => (state === "ok" ? [] : name));
  const otherwise =
    answer.status === 500
      ? "If this is the Worker, its log has the cause."
      : "This is not the Worker. Check its route, and that the host's DNS record is proxied.";
  const cause =
    failing.length > 0
      ? `Failing: ${failing.join(", ")}.`
      : cloudflareError({ url, text, status: answer.status, headers: answer.headers });
  return finding([`${answer.url} answered ${answer.status}. ${cause ?? otherwise}`], "", warnings);
}

function parseHealth(text: string): Partial<Health> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
