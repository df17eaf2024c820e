// A web site with no auth code of its own, behind `browser` rules.
import { after } from "node:test";
import { WebSocketServer } from "ws";
import { edgeForFile } from "./fixtures.js";
import { serve } from "./http.js";
import { Management } from "./management.js";

export const SITE_ROUTES = [
  { path: "/", methods: ["GET"], allow: ["guest"] },
  { path: "/public/*", allow: ["guest"] },
  { path: "/staff/*", allow: ["admin"], browser: "admin" },
  { path: "/editors/*", allow: ["editor"], browser: "user" },
  { path: "/api/*", allow: ["user"] },
  { path: "/*", allow: ["user"], browser: "user" },
];

const PICTURE = `<svg xmlns="http://www.w3.org/2000/svg" width="48" height="48">
  <rect width="48" height="48" rx="12" fill="#0b7a5c"/><path d="M11 35 24 12l13 23z" fill="#fff"/></svg>`;

const pageFor = (who) => `<!doctype html><title>The site</title><link rel="icon" href="data:,">
  <h1>Hello, ${who}</h1>
  <a href="/files/report.csv">Report</a> <a href="/security/ui/sign-out">Sign out</a>
  <form method="post" action="/notes"><input name="note" value="milk"><button>Save</button></form>`;

/** The query parameter `coop` makes a page send that Cross-Origin-Opener-Policy. */
function answer(request, response) {
  const { pathname, searchParams } = new URL(request.url, "http://origin");
  const who = request.headers["x-auth-identity"] ?? "guest";
  const send = (type, body) => response.setHeader("content-type", type).end(body);
  if (pathname.endsWith(".svg")) return send("image/svg+xml", PICTURE);
  if (pathname.endsWith(".csv")) {
    response.setHeader("content-disposition", "attachment");
    return send("text/csv", `owner\n${who}\n`);
  }
  if (pathname === "/events")
    return response.setHeader("content-type", "text/event-stream").write(`data: for ${who}\n\n`);
  if (searchParams.has("coop")) response.setHeader("cross-origin-opener-policy", searchParams.get("coop"));
  return send("text/html", pageFor(who));
}

/**
 * The site and a Worker with BROWSER_SIGN_IN in front of it, for the tests of one file. Answers
 * `{url, edge, management, requests}`: `url` is for the browser, and `requests` is what reached the site.
 */
export async function plainSite({ settings, ...options } = {}) {
  const requests = [];
  const origin = await serve((request, response) => {
    requests.push(request);
    answer(request.resume(), response);
  });
  new WebSocketServer({ server: origin.server }).on("connection", (socket, request) => {
    requests.push(request);
    socket.on("error", () => socket.terminate());
    socket.send(`for ${request.headers["x-auth-identity"]}`, () => socket.close());
  });
  after(() => origin.stop());
  const edge = await edgeForFile({
    originUrl: origin.url,
    settings: { ISSUER: undefined, BROWSER_SIGN_IN: true, ROUTES: SITE_ROUTES, ...settings },
    ...options,
  });
  return { url: edge.entryUrl, edge, management: await Management.signIn(edge), requests };
}

/** A page of another origin than the Worker's, for the tests of one file. */
export async function otherSite(html = "<!doctype html><title>Elsewhere</title><h1>Elsewhere</h1>") {
  const site = await serve((_request, response) => response.setHeader("content-type", "text/html").end(html));
  after(() => site.stop());
  // Ports do not tell sites apart, and host names do.
  return { sameSite: site.url, crossSite: site.url.replace("127.0.0.1", "localhost") };
}
