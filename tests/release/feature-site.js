// A Worker that is reached over https, and whose every fetch is answered in this process.
import { startEdge } from "../support/edge.js";
import { CALLBACK } from "../support/visitor.js";

/** Passkeys are bound to this host name, and only https gives the cookies the names that they have in production. */
export const SITE = "https://localhost";
export const MAIL_WEBHOOK = "https://mail.example.com/send";
export const DOCUMENT_URL = "https://agent.example/client.json";
const ORIGIN_URL = "https://origin.example.com";

const FRONT = {
  name: "front",
  routes: ["*/*"],
  serviceBindings: { EDGE: "edge0" },
  modules: true,
  script: `export default {
    fetch(request, { EDGE }) {
      const { pathname, search } = new URL(request.url);
      return EDGE.fetch(new Request('${SITE}' + pathname + search, request));
    },
  };`,
};

/** As `startEdge` with a probe. The result also has the `mails` that the webhook got. */
export async function startFeatureSite(options) {
  const [requests, mails] = [[], []];
  async function outboundService(request) {
    const { origin, pathname, search } = new URL(request.url);
    const body = await request.text();
    if (origin === ORIGIN_URL) {
      requests.push({
        method: request.method,
        url: pathname + search,
        headers: Object.fromEntries(request.headers),
        body,
      });
      return Response.json(requests.at(-1));
    }
    if (request.url === DOCUMENT_URL)
      return Response.json({ client_id: DOCUMENT_URL, client_name: "Agent", redirect_uris: [CALLBACK] });
    if (request.url !== MAIL_WEBHOOK) return new Response(null, { status: 404 });
    mails.push(JSON.parse(body));
    return new Response(null, { status: 204 });
  }
  const edge = await startEdge({
    probe: true,
    originUrl: ORIGIN_URL,
    worker: { outboundService },
    extraWorkers: [FRONT],
    ...options,
  });
  return Object.assign(edge, { url: edge.entryUrl, origin: { requests, stop() {} }, mails });
}

export async function mailsDuring(edge, action) {
  await edge.probe.untilSettled();
  const earlier = edge.mails.length;
  await action();
  await edge.probe.untilSettled();
  return edge.mails.slice(earlier);
}
