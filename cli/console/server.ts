// The console's HTTP server: the page for anyone on this machine, data only for the holder of the link.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream/promises";
import { ApiError } from "../api/http.ts";
import { CliError, UsageError, messageOf } from "../terminal/errors.ts";
import type { Backend } from "./backend.ts";
import { PROTECTIVE_HEADERS, ConsoleError, newSecret, requireOwnSite, requireSecret } from "./guards.ts";
import { type PageFiles, loadPageFiles, pageFile } from "./page-files.ts";

const HOST = "127.0.0.1";
const MAX_BODY_BYTES = 128 * 1024;

interface ServerState {
  backend: Backend;
  files: PageFiles;
  secret: string;
}

/** Gives the link. Its secret is in the fragment, which a browser sends nowhere. */
export async function serveConsole(backend: Backend, port: number): Promise<string> {
  const state = { backend, files: await loadPageFiles(), secret: newSecret() };
  const server = createServer((request, response) => {
    response.setHeaders(new Headers(PROTECTIVE_HEADERS));
    respond(state, request, response).catch((error) => fail(response, error));
  });
  try {
    await once(server.listen(port, HOST), "listening");
  } catch (error) {
    throw new CliError(`Cannot listen on port ${port}: ${messageOf(error)}\nChoose another with --port.`);
  }
  return `http://${HOST}:${(server.address() as AddressInfo).port}/#secret=${state.secret}`;
}

async function respond({ backend, files, secret }: ServerState, request: IncomingMessage, response: ServerResponse) {
  requireOwnSite(request);
  // Parsed before any prefix is looked at, so that dot segments are already resolved.
  const url = URL.parse(`http://${HOST}${request.url}`);
  if (!url) throw new ConsoleError(400, "That is not a path.");
  const method = request.method ?? "";

  if (url.pathname.startsWith("/api/")) {
    requireSecret(request, secret);
    return sendJson(response, 200, await backend.answer(method, url, await readJson(request)));
  }
  if (method !== "GET" && method !== "HEAD") throw new ConsoleError(405, "Only GET is allowed here.");
  if (url.pathname.startsWith("/downloads/")) {
    const lines = backend.downloads.redeem(url.pathname);
    response.setHeader("content-type", "text/csv; charset=utf-8");
    response.setHeader("content-disposition", 'attachment; filename="audit.csv"');
    return pipeline(lines, response);
  }
  const { type, content } = pageFile(files, url.pathname);
  response.writeHead(200, { "content-type": type }).end(content);
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  // Read to the end, so that the sender gets the answer and not a broken connection.
  for await (const chunk of request) if ((size += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  if (size > MAX_BODY_BYTES) throw new ConsoleError(413, "The request is larger than 128 KiB.");
  try {
    return size === 0 ? undefined : JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    // The parser's message would quote the body, which may hold a password.
    throw new ConsoleError(400, "The request is not JSON.");
  }
}

function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body ?? {}));
}

/** 401 always means the console's own secret, so the Worker's becomes 502. */
function statusOf(error: unknown): number {
  if (error instanceof ConsoleError) return error.status;
  if (error instanceof ApiError && error.status >= 400 && error.status !== 401) return error.status;
  return error instanceof UsageError ? 400 : 502;
}

function fail(response: ServerResponse, error: unknown): void {
  // A download that is cut off must not look complete.
  if (response.headersSent || response.destroyed) response.destroy();
  else sendJson(response, statusOf(error), { error: messageOf(error).replace(/ \(HTTP \d+\)/, "") });
}
