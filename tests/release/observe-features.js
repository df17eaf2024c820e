// What apps and browsers can see of the optional features. Of a page that is its status, its redirect
// and its cookies: a later release may change its wording and its HTML.
import { decodeJwt } from "jose";
import { PASSWORD } from "../support/management.js";
import { App, CALLBACK, formOn, NAVIGATION, queryOf, SIGNED_OUT } from "../support/visitor.js";
import { browserWith } from "./belongings.js";
import { mailsDuring, SITE } from "./feature-site.js";
import { masked, seenOf } from "./observe.js";

/** Random, or worded for people. */
const NOT_KEPT = [
  "code",
  "id_token",
  "at_hash",
  "client_secret",
  "client_id_issued_at",
  "enrollment_token",
  "secret",
  "uri",
  "token",
  "subject",
  "text",
  "html",
];

function redirectOf(location) {
  if (!location) return undefined;
  const { searchParams, hash } = new URL(location, SITE);
  const fields = (parameters) => masked(Object.fromEntries(parameters), ["error_description"]);
  return {
    to: location.split(/[?#]/)[0],
    query: fields(searchParams),
    fragment: fields(new URLSearchParams(hash.slice(1))),
  };
}

function cookiesSetBy({ headers }) {
  const cookies = headers.getSetCookie().map((line) => {
    const [[name], ...attributes] = line.split("; ").map((part) => part.split("="));
    return [name, Object.fromEntries(attributes.map(([attribute, value = true]) => [attribute, value]))];
  });
  return Object.fromEntries(cookies);
}

async function discovery({ see }) {
  const paths = [
    "openid-configuration",
    "oauth-authorization-server",
    "oauth-protected-resource/mcp",
    "oauth-protected-resource/other",
  ];
  for (const path of paths) await see(`/.well-known/${path}`);
}

async function management({ see }, { adminToken: token, observed, factors, otherApps }) {
  const users = [observed, factors.totp[0], factors.passkeys[0], otherApps.consents.metadata].map(
    ({ id }) => `users/${id}`,
  );
  const lists = ["users", "admins", "clients", "audit"].map((list) => `${list}?limit=200`);
  for (const path of [...lists, ...users, ...users.map((user) => `${user}/sessions`), "settings"])
    await see(`/security/admin/${path}`, { token });
}

async function gate({ see, visit }, { sessions, observed, otherApps }) {
  const [user, admin] = sessions.live.map(({ cookies }) => cookies);
  const token = otherApps.consents.thirdParty.tokens.access_token;
  await see("/user/a");
  for (const path of ["/", "/user/a?b=c", "/admin/a"])
    for (const cookies of [{}, user, admin]) await visit(path, cookies);
  for (const { kind, cookies } of sessions.signedOut) await visit(`/${kind}/a`, cookies);
  await visit("/vault/a", user);
  await see("/vault/a", { token: observed.tokens.access_token });
  await see("/news/a", { token: observed.tokens.access_token, headers: { origin: "https://app.test" } });
  await see("/mcp", { method: "POST", headers: { origin: "https://agent.example" } });
  await see("/mcp/a", { token, method: "DELETE" });
  for (const path of ["/mcp/a", "/other", "/oauth/userinfo", "/security/account"]) await see(path, { token });
}

async function pages({ visit }, { observed }) {
  for (const page of [
    "sign-in",
    "sign-up",
    "reset",
    "account",
    "account?kind=admin",
    "sign-out",
    "confirm?token=eal1_a",
    "other",
  ])
    await visit(`/security/ui/${page}`);
  for (const page of ["account", "sign-out"]) await visit(`/security/ui/${page}`, observed.cookies);
}

async function codeFlow({ edge, see, visit }, { app, observed, introspector, otherApps, resource }) {
  // A fixed challenge, since a redirect can repeat the request. This pair is from RFC 7636.
  const [code_verifier, code_challenge] = [
    "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk",
    "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM",
  ];
  const request = (fields, client = app) => new App(edge, client).request({ code_challenge, ...fields }).path;
  for (const fields of [{}, { prompt: "none" }, { client_id: "unknown" }, { redirect_uri: "https://other.test/" }])
    await visit(request(fields));
  const variants = [
    { response_mode: "fragment" },
    { response_type: "token" },
    { scope: "other" },
    { code_challenge: undefined },
    { prompt: "login" },
    { acr_values: "mfa" },
  ];
  for (const fields of variants) await visit(request(fields), observed.cookies);
  for (const fields of [{ resource }, { resource, prompt: "none" }, {}])
    await visit(request({ scope: "read", ...fields }, otherApps.withdrawn.client), observed.cookies);

  const { location } = await visit(request({ scope: "openid profile email api", nonce: "n" }), observed.cookies);
  const code = new URL(location).searchParams.get("code");
  const trade = { ...app, grant_type: "authorization_code", code, code_verifier, redirect_uri: CALLBACK };
  await see("/oauth/token", { form: trade });
  await see("/oauth/token", { form: { ...trade, code: "eaa1_a" } });
  for (const path of ["/oauth/userinfo", "/security/account"]) await see(path, { token: observed.tokens.access_token });
  await see("/oauth/userinfo");
  const { access_token, refresh_token } = otherApps.consents.dynamic.tokens;
  for (const token of [access_token, refresh_token])
    await see("/oauth/introspect", { form: { ...introspector, token } });
}

async function registration({ see }) {
  await see("/oauth/register", { json: { redirect_uris: [CALLBACK], client_name: "New" } }, ["client_id"]);
  await see("/oauth/register", { json: { redirect_uris: ["http://app.test/"] } });
}

async function mailAndFactors({ see }, { observed, factors, tickets }) {
  const token = observed.tokens.access_token;
  const post = (path, json, options) => see(`/security/account/${path}`, { json, ...options });
  for (const path of ["sign-up", "reset"])
    for (const email of ["observed@example.test", "unknown@example.test", "no address"]) await post(path, { email });
  await post("confirm", { token: "eal1_a", password: PASSWORD });
  await post("email", { email: "other@example.test", current_password: PASSWORD }, { token });
  await post("totp", { current_password: PASSWORD }, { token });
  await post("totp/confirm", { otp: "wrong" }, { token });
  for (const { credentials } of [factors.totp[0], tickets.enrollment])
    await see("/oauth/token", { form: { grant_type: "password", ...credentials } });
}

async function signInAndOut({ visit }, { app }) {
  const page = await visit("/security/ui/sign-in?return_to=%2Fuser%2Fa");
  const { action, fields } = formOn(page, /name="password"/);
  const form = { ...fields, username: "observed@example.test", password: PASSWORD };
  await visit(action, page.cookies, { ...form, password: "wrong" });
  await visit(action, {}, form);
  const { cookies } = await visit(action, page.cookies, form);
  const question = formOn(
    await visit(
      `/oauth/logout?${queryOf({ client_id: app.client_id, post_logout_redirect_uri: SIGNED_OUT, state: "s" })}`,
      cookies,
    ),
  );
  await visit(question.action, cookies, question.fields);
}

/** In order, since the later ones write. It spends none of the held credentials. */
export async function featureAnswersOf(edge, held) {
  const answers = [];
  async function see(path, options, alsoMasked = [], caller = edge) {
    const earlier = edge.origin.requests.length;
    let answer;
    const mails = await mailsDuring(edge, async () => (answer = await caller.call(path, options)));
    const seen = {
      ...seenOf(path, answer, edge.origin.requests[earlier]),
      redirect: redirectOf(answer.headers.get("location")),
      cookies: cookiesSetBy(answer),
      idToken: answer.body?.id_token && masked(decodeJwt(answer.body.id_token), ["iat", "nbf", "exp", "jti", "sid"]),
      mails: mails.length > 0 ? mails.map((mail) => ({ ...mail, link: redirectOf(mail.link) })) : undefined,
    };
    answers.push(masked(seen, [...NOT_KEPT, ...alsoMasked]));
    return answer;
  }
  async function visit(path, cookies, form) {
    const browser = browserWith(edge, cookies);
    return {
      ...(await see(path, { headers: NAVIGATION, form }, [], browser)),
      cookies: Object.fromEntries(browser.cookies),
    };
  }
  for (const part of [discovery, management, gate, pages, codeFlow, registration, mailAndFactors, signInAndOut])
    await part({ edge, see, visit }, held);
  return answers;
}
