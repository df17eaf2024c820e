// The JavaScript half of origin.rs. It carries out what the gate decided.

/** @typedef {{ ORIGIN?: { fetch?: typeof fetch } }} Env */

const FIRST_CLOUDFLARE_STATUS = 520;

/**
 * @param {(env: Env, received: Request, sent: Headers, outcome: Response | boolean) => Response} settle
 * @param {Env} env
 * @param {Request} received
 * @param {string} changes as `changes` in origin.rs writes them
 * @param {boolean} bypassCache
 * @param {number} timeoutSeconds
 * @param {boolean} longUpload
 * @param {boolean} alwaysSettle
 * @param {boolean} watchesCookies
 * @param {string | undefined} cacheControl for an answer that has none
 * @param {boolean} holds whether to give an `Exchange` of origin.rs in place of the answer
 */
export function relay(settle, env, received, changes, bypassCache, timeoutSeconds, longUpload, alwaysSettle, watchesCookies, cacheControl, holds) {
  const controller = holds ? new AbortController() : undefined;
  /** @type {Request} */
  let request;
  // Inside a promise, so that nothing is thrown through Wasm.
  const exchanged = new Promise((resolve) => {
    request = changed(received, changes, { redirect: "manual", cache: bypassCache ? "no-store" : undefined, signal: controller?.signal });
    exchange(env, request, timeoutSeconds, longUpload, resolve);
  });
  /** @param {Response | boolean} outcome */
  const answer = (outcome) => {
    try {
      if (cacheControl !== undefined && typeof outcome === "object") outcome = keptPrivate(outcome, cacheControl);
      const passesAsItIs = !alwaysSettle && typeof outcome === "object" && isOrdinary(outcome, watchesCookies);
      return passesAsItIs ? outcome : settle(env, received, request.headers, outcome);
    } catch {
      // The runtime cannot copy every answer that it can receive, such as one with the status 600.
      return settle(env, received, request.headers, false);
    }
  };
  if (!controller) return exchanged.then(answer);
  return { release: () => exchanged.then(answer), abandon: () => controller.abort() };
}

/**
 * Gives an answer to a cookie what RFC 9111 §3.5 gives one to an Authorization header.
 * @param {Response} response
 * @param {string} ifSilent
 */
function keptPrivate(response, ifSilent) {
  const said = response.headers.get("cache-control");
  if (said !== null && /(^|,)\s*(s-maxage=|(public|private|no-store)\s*(,|$))/i.test(said)) return response;
  const changeable = withMutableHeaders(response);
  changeable.headers.set("cache-control", said ? `${said}, private` : ifSilent);
  return changeable;
}

/**
 * A `Location` means nothing on a 200 (RFC 9110 §10.2.2), so most answers' headers need no look.
 * @param {Response} response
 * @param {boolean} watchesCookies
 */
function isOrdinary(response, watchesCookies) {
  if (watchesCookies && (response.headers.has("set-cookie") || response.headers.has("cross-origin-opener-policy"))) return false;
  const { status } = response;
  return status === 200 || (status < FIRST_CLOUDFLARE_STATUS && !response.headers.has("location"));
}

/**
 * Changing the new request's own headers spares the runtime two copies of them.
 * @param {Request} received
 * @param {string} changes
 * @param {RequestInit & { cache?: "no-store" }} options
 */
function changed(received, changes, options) {
  const lines = changes.split("\n");
  let next = 0;
  const take = () => /** @type {string} */ (lines[next++]);
  const url = take();
  const request = new Request(url === received.url ? received : new Request(url, received), options);
  const { headers } = request;
  for (let name = take(); name !== ""; name = take()) headers.delete(name);
  while (next < lines.length) headers.set(take(), take());
  return request;
}

/**
 * Gives `resolve` the origin's response, or else whether the time ran out. A fetch that is still under
 * way ends with the invocation, which is cheaper than an AbortSignal on every request.
 * @param {Env} env
 * @param {Request} request
 * @param {number} timeoutSeconds
 * @param {boolean} longUpload
 * @param {(outcome: Response | boolean) => void} resolve
 */
function exchange(env, request, timeoutSeconds, longUpload, resolve) {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  let isOver = false;
  const startTimer = () => {
    if (!isOver) timer = setTimeout(resolve, timeoutSeconds * 1000, true);
  };
  /** @param {Response | false} outcome */
  const end = (outcome) => {
    isOver = true;
    if (timer !== undefined) clearTimeout(timer);
    resolve(outcome);
  };
  const upload = longUpload && request.body ? watched(request.body, request.headers, startTimer) : undefined;
  if (!upload) startTimer();
  const answer = env.ORIGIN?.fetch ? env.ORIGIN.fetch(request, upload) : fetch(request, upload);
  answer.then(end, () => end(false));
}

/**
 * The request's body, through a native pipe that keeps its length and tells when it has ended.
 * @param {ReadableStream} body
 * @param {Headers} headers
 * @param {() => void} onEnd
 */
function watched(body, headers, onEnd) {
  const length = headers.has("transfer-encoding") ? null : headers.get("content-length");
  const pipe = length === null ? new IdentityTransformStream() : new FixedLengthStream(Number(length));
  const controller = new AbortController();
  // An aborted pipe reads as a body that has ended, and the origin would take half an upload for all
  // of it. So a body that broke aborts the fetch. One that the origin stopped reading does not.
  body.pipeTo(pipe.writable, { preventAbort: true }).then(onEnd, () => {
    onEnd();
    body.getReader().closed.catch(() => controller.abort());
  });
  return { body: pipe.readable, signal: controller.signal };
}

/** @param {Response} response */
export function withMutableHeaders(response) {
  return new Response(response.body, response);
}

/** @param {Response} response */
export function withoutBody(response) {
  response.body?.cancel().catch(() => {});
  const head = new Response(null, response);
  for (const name of ["content-length", "content-encoding", "etag"]) head.headers.delete(name);
  return head;
}

/** @param {Response} response */
export function cookiesSetBy(response) {
  return response.headers.getSetCookie();
}
