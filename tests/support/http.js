// Servers and requests for tests that care about the exact bytes, which fetch would tidy up.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { finished } from "node:stream";

/** Serves `handler` on a loopback port. Answers `{url, host, server, stop}`. */
export async function serve(handler) {
  const server = createServer({ keepAliveTimeout: 0 }, handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { url: `http://${host}`, host, server, stop };
}

/** Starts a request whose target goes out as written. `response` is a promise of the answer's head. */
export function open(url, target, { token, headers, ...options } = {}) {
  const authorization = token === undefined ? {} : { authorization: `Bearer ${token}` };
  const outgoing = request(url, { agent: false, ...options, path: target, headers: { ...authorization, ...headers } });
  const response = new Promise((resolve, reject) => outgoing.on("response", resolve).on("error", reject));
  return { outgoing, response };
}

/** A whole exchange. The answer's `bytes` are not decompressed; `body` is the parsed JSON, if any. */
export async function send(url, target, { body, headers, ...options } = {}) {
  const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };
  const { outgoing, response } = open(url, target, { ...options, headers: { ...length, ...headers } });
  outgoing.end(body);
  return read(await response);
}

/** `buffer` of node:stream/consumers goes through a Blob, which costs more than the request. */
export function bytesOf(response) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    response.on("data", (chunk) => chunks.push(chunk)).resume();
    finished(response, (error) => (error ? reject(error) : resolve(Buffer.concat(chunks))));
  });
}

export async function read(response) {
  const { statusCode: status, statusMessage, headers, headersDistinct } = response;
  const bytes = await bytesOf(response);
  const text = bytes.toString();
  const isJson = /\bjson\b/.test(headers["content-type"] ?? "") && !headers["content-encoding"] && text !== "";
  return { status, statusMessage, headers, headersDistinct, bytes, text, body: isJson ? JSON.parse(text) : undefined };
}

/** Node writes and reads a request's head as Latin-1, so this puts UTF-8 on the wire. */
export const utf8Bytes = (text) => Buffer.from(text).toString("latin1");
