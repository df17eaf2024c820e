import { CliError, UsageError, messageOf } from "./errors.ts";

export function parseHttpUrl(option: string, text: string): URL {
  const url = URL.parse(text);
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new UsageError(
      `${option} needs an http or https URL without a login or a query, such as https://example.com`,
    );
  }
  return url;
}

export class Unreachable extends CliError {}

/** One GET below a base URL. A redirect is an answer, not an instruction. */
export async function get(base: string, path: string, headers: Record<string, string> = {}): Promise<Response> {
  const url = base.replace(/\/+$/, "") + path;
  try {
    return await fetch(url, { headers, redirect: "manual", signal: AbortSignal.timeout(15_000) });
  } catch (error) {
    throw new Unreachable(`Cannot reach ${url}: ${messageOf((error as Error).cause ?? error)}`);
  }
}
