import { buffer } from "node:stream/consumers";
import { send, serve } from "../../support/http.js";

/** Stands between the site and the Worker, so that a test can watch, cut and delay the site's calls. */
export async function startRelay(edge) {
  let hold;
  const relay = {
    /** `{method, url, body}` of each call. */
    calls: [],
    /** "down" cuts each connection; a status is answered with a page, as by a proxy. */
    fault: undefined,
    /** Resolves when the next PUT arrives, with a function that lets it go on. */
    holdNextPut: () => new Promise((resolve) => (hold = resolve)),
  };
  const server = await serve(async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    relay.calls.push({ method, url, body: String(body) });
    if (relay.fault === "down") return response.destroy();
    if (relay.fault) return response.writeHead(relay.fault).end("<h1>No</h1>");

    const forward = async () => {
      const answer = await send(edge.url, url, { method, headers, body });
      response.writeHead(answer.status).end(answer.bytes);
    };
    if (method !== "PUT" || !hold) return forward();
    hold(forward);
    hold = undefined;
  });
  return Object.assign(relay, server);
}
