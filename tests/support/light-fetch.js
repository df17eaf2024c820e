// `fetch` for plain requests on node:http, which takes a third of the CPU. It sends the same headers.
import { unzipSync } from "node:zlib";
import { bytesOf, open } from "./http.js";

const DEFAULT_HEADERS = {
  accept: "*/*",
  "accept-language": "*",
  "user-agent": "node",
  "accept-encoding": "gzip, deflate",
};
/** A longer body can be answered before it is sent, which `fetch` copes with. */
const MAX_BODY_LENGTH = 8192;
const LEFT_TO_FETCH = ["host", "content-length", "transfer-encoding", "accept-encoding", "range", "upgrade", "expect"];

/** Takes the `init` that `Client.call` makes, and answers the `status`, `headers` and `text` of a response. */
export async function lightFetch(url, init) {
  const { method, redirect, headers, body = "", ...others } = init;
  const isForm = body instanceof URLSearchParams;
  const text = isForm ? String(body) : body;
  const isPlain =
    url.startsWith("http:") && redirect === "manual" && /^[A-Z]+$/.test(method) && Object.keys(others).length === 0;
  if (
    !isPlain ||
    typeof text !== "string" ||
    text.length > MAX_BODY_LENGTH ||
    LEFT_TO_FETCH.some((name) => headers.has(name))
  )
    return fetch(url, init);

  const type = isForm ? "application/x-www-form-urlencoded;charset=UTF-8" : "text/plain;charset=UTF-8";
  const content = init.body === undefined ? {} : { "content-type": type, "content-length": Buffer.byteLength(text) };
  const sent = { ...DEFAULT_HEADERS, ...content, ...Object.fromEntries(headers), "sec-fetch-mode": "cors" };
  const { pathname, search } = new URL(url);
  const { outgoing, response } = open(url, pathname + search, { method, headers: sent });
  // As a string, the body would make Node write the head in UTF-8 too.
  outgoing.end(Buffer.from(text));
  return answerOf(await response, await bytesOf(await response));
}

function answerOf({ statusCode, rawHeaders }, bytes) {
  const headers = new Headers();
  for (let index = 0; index < rawHeaders.length; index += 2) headers.append(rawHeaders[index], rawHeaders[index + 1]);
  const isCompressed = bytes.length > 0 && ["gzip", "deflate"].includes(headers.get("content-encoding"));
  return {
    status: statusCode,
    headers,
    text: async () => new TextDecoder().decode(isCompressed ? unzipSync(bytes) : bytes),
  };
}
