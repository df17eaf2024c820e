import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { demoPage } from "./demo-pages.ts";

const ECHOED_BYTES = 1024 * 1024;

/** Answers with what it received, except at its two pages. Gives its URL, and ends with the process. */
export async function startDemoOrigin(): Promise<string> {
  const server = createServer({ maxHeaderSize: 128 * 1024 }, (request, response) => {
    const { method, url = "", headers } = request;
    const [path = ""] = url.split("?");
    const page = method === "GET" ? demoPage(path, headers) : undefined;
    if (page) return void response.setHeader("content-type", "text/html; charset=utf-8").end(page);
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      if (size < ECHOED_BYTES) chunks.push(chunk);
      size += chunk.length;
    });
    request.on("end", () => {
      const body = Buffer.concat(chunks).subarray(0, ECHOED_BYTES).toString();
      response.setHeader("content-type", "application/json");
      response.end(`${JSON.stringify({ method, url, path, headers, body }, null, 2)}\n`);
    });
  });
  // Closing an idle connection would race with workerd's reuse of it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
