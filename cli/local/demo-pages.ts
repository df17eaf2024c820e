// The demo origin's two pages: a single-page app, and a page of a plain site.
import type { IncomingHttpHeaders } from "node:http";
import { DEVELOPMENT } from "../install/seed.ts";

/** seed/demo.sql registers this address. */
export const APP_PATH = "/public/demo";
export const MEMBERS_PATH = "/demo/members";

const STYLE = `
  :root { color-scheme: light dark; color: CanvasText; background: Canvas; font: 1rem/1.5 system-ui, sans-serif; }
  body { max-width: 42rem; margin: 0 auto; padding: 2rem 1rem; overflow-wrap: anywhere; }
  h2 { margin-top: 2.5rem; font-size: 1.25rem; }
  button { margin: 0 .25rem .5rem 0; padding: .5rem 1rem; font: inherit; }
  pre { padding: 1rem; border-radius: .5rem; background: #8882; font-size: .8125rem; white-space: pre-wrap; }
  pre:empty { display: none; }`;

const APP_SCRIPT = `
const client_id = "edge-auth-demo";
const here = location.origin + location.pathname;
const element = (id) => document.getElementById(id);
const base64url = (bytes) => btoa(String.fromCharCode(...bytes)).replace(/[+/=]/g, (c) => ({ "+": "-", "/": "_", "=": "" })[c]);
const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));
const leave = (path, parameters) => location.assign(path + "?" + new URLSearchParams({ client_id, ...parameters }));
let tokens;

function show(status, detail) {
  element("status").textContent = status;
  element("detail").textContent = detail ? JSON.stringify(detail, null, 2) : "";
  for (const id of ["call", "refresh", "sign-out"]) element(id).hidden = !tokens;
  element("sign-in").hidden = Boolean(tokens);
}

async function ask(path, init = { headers: { authorization: "Bearer " + tokens.access_token } }) {
  const answer = await fetch(path, init);
  if (!answer.ok) throw new Error(path + " answered " + answer.status + ": " + (await answer.text()));
  return answer.json();
}

async function grant(fields) {
  tokens = await ask("/oauth/token", { method: "POST", body: new URLSearchParams({ client_id, ...fields }) });
}

async function finishSignIn(answer) {
  const { state, verifier } = JSON.parse(sessionStorage.getItem(client_id)) ?? {};
  sessionStorage.removeItem(client_id);
  history.replaceState(null, "", here);
  if (answer.get("state") !== state) throw new Error("This tab did not start that sign-in. Sign in again.");
  if (answer.has("error")) throw new Error(answer.get("error_description"));
  await grant({ grant_type: "authorization_code", code: answer.get("code"), code_verifier: verifier, redirect_uri: here });
  const profile = await ask("/oauth/userinfo");
  show("Signed in as " + profile.preferred_username + ".", profile);
}

const actions = {
  async "sign-in"() {
    const [state, verifier] = [random(), random()];
    sessionStorage.setItem(client_id, JSON.stringify({ state, verifier }));
    const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
    const pkce = { code_challenge: base64url(new Uint8Array(digest)), code_challenge_method: "S256" };
    leave("/oauth/authorize", { response_type: "code", redirect_uri: here, scope: "openid profile email api", state, ...pkce });
  },
  async call() {
    const { headers } = await ask("/users/1");
    show("The origin was told:", Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith("x-auth-"))));
  },
  async refresh() {
    await grant({ grant_type: "refresh_token", refresh_token: tokens.refresh_token });
    show("The tokens are new, and the old refresh token is spent.");
  },
  async "sign-out"() {
    leave("/oauth/logout", { id_token_hint: tokens.id_token, post_logout_redirect_uri: here });
  },
};

function fail(error) {
  tokens = undefined;
  show(error.message);
}

for (const [id, action] of Object.entries(actions)) element(id).onclick = () => action().catch(fail);
const answer = new URLSearchParams(location.search);
if (answer.has("state")) finishSignIn(answer).catch(fail);
else show("The app holds no tokens.");`;

const page = (title: string, content: string) => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<main>
<h1>${title}</h1>
${content}
</main>
`;

const APP = page(
  "edge-auth demo",
  `<p>Sign in as <code>${DEVELOPMENT.user.name}</code> with the password <code>${DEVELOPMENT.user.secret}</code>.
One sign-in serves both examples, and one sign-out ends both.</p>
<h2>A single-page app</h2>
<p>This page is a public client. It uses the authorization code flow with PKCE, and never sees the password.</p>
<button id="sign-in" hidden>Sign in</button>
<button id="call" hidden>Call the API</button>
<button id="refresh" hidden>Refresh</button>
<button id="sign-out" hidden>Sign out</button>
<p id="status" role="status"></p>
<pre id="detail"></pre>
<h2>A site with no auth code</h2>
<p><a href="${MEMBERS_PATH}">Open the members' page</a>. All it needs is this rule in <code>ROUTES</code>, above any wider one:</p>
<pre>{ path = "/demo/*", allow = ["user"], browser = "user" }</pre>
<script type="module">${APP_SCRIPT}</script>`,
);

const escaped = (text: unknown) => String(text).replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function members(headers: IncomingHttpHeaders): string {
  const told = Object.entries(headers).filter(([name]) => name.startsWith("x-auth-"));
  return page(
    "Members only",
    `<p>This page has no auth code. The Worker checked your session cookie, and told the origin:</p>
<pre>${escaped(told.map(([name, value]) => `${name}: ${value}`).join("\n"))}</pre>
<p><a href="${APP_PATH}">Back to the demo</a> · <a href="/security/ui/sign-out?return_to=${APP_PATH}">Sign out</a></p>`,
  );
}

export function demoPage(path: string, headers: IncomingHttpHeaders): string | undefined {
  if (path === APP_PATH) return APP;
  return path === MEMBERS_PATH ? members(headers) : undefined;
}
