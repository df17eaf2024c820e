import { CliError, UsageError, messageOf } from "../terminal/errors.ts";

export function parseHttpUrl(option: string, text: string): URL {
  const url = URL.parse(text);
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new UsageError(
      `${option} needs an http or https URL without a login or a query, such as https://example.com`,
    );
  }
  return url;
}

export const isLoopback = (url: string) => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(URL.parse(url)?.hostname ?? "");

export class Unreachable extends CliError {}

type Headers = Record<string, string>;

/** One GET below a base URL. A redirect is an answer, not an instruction. */
export async function get(base: string, path: string, headers: Headers = {}, timeoutMs = 15_000): Promise<Response> {
  const url = base.replace(/\/+$/, "") + path;
  try {
    return await fetch(url, { headers, redirect: "manual", signal: AbortSignal.timeout(timeoutMs) });
  } catch (error) {
    throw new Unreachable(`Cannot reach ${url}: ${messageOf((error as Error).cause ?? error)}`);
  }
}

export interface ProbeResponse extends Pick<Response, "url" | "status" | "headers"> {
  /** The beginning of the body of an error, and nothing otherwise. */
  text: string;
}

const ERROR_BYTES = 64 * 1024;

/** A GET whose answer may be a download or a stream without end. */
export async function probe(base: string, path: string, headers?: Headers, timeoutMs?: number): Promise<ProbeResponse> {
  const answer = await get(base, path, headers, timeoutMs);
  let text = "";
  try {
    if (answer.status < 400) await answer.body?.cancel();
    else for await (const chunk of answer.body ?? []) if ((text += Buffer.from(chunk)).length > ERROR_BYTES) break;
  } catch {
    // The status and the headers tell enough.
  }
  return { url: answer.url, status: answer.status, headers: answer.headers, text };
}
