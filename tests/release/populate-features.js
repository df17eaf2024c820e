// One of each credential that the optional features hand out, live and dead.
// Most have an account of their own, so that using one cannot end another.
import assert from "node:assert/strict";
import { optionsOn, Passkey } from "../support/authenticator.js";
import { bodyOf } from "../support/client.js";
import { assertPasses } from "../support/expect.js";
import { Management, PASSWORD } from "../support/management.js";
import { answerAtApp, App, CALLBACK, Visitor } from "../support/visitor.js";
import { ACCOUNT, recoveryCodesOn, sendPasskey } from "../support/credentials.js";
import { codeAt, cookiesOf, keptPasskey, openForm } from "./belongings.js";
import { DOCUMENT_URL, MAIL_WEBHOOK, mailsDuring, SITE } from "./feature-site.js";

const DAY = 86_400;
const REVOCATION_DELAY = 10;
const PASSKEY_FORM = /data-passkey/;

/** Laid over what `init` writes. Defaults are spelt out too, so that their names are frozen. */
export const FEATURE_SETTINGS = {
  TOKEN_SECRET: "public: it seals the cookies and tokens of this fixture only",
  FACTOR_SECRET: "public: it seals the seeds of this fixture only",
  MAIL_WEBHOOK_SECRET: `whsec_${btoa("public: it signs the mail of this fixture only")}`,
  MAIL_WEBHOOK,
  SIGN_UP: true,
  REQUIRE_SECOND_FACTOR: ["treasurer"],
  RESOURCES: [{ path: "/mcp", name: "Notes", scopes: ["read", "write"] }],
  CLIENT_REGISTRATION: ["metadata", "dynamic"],
  SITE_NAME: "Example",
  SITE_LOGO: "/public/logo.svg",
  SITE_COLOR: "#0a7",
  CORS_ORIGINS: ["https://app.test"],
  ORIGIN_TIMEOUT: 60,
  FORWARD_AUTHORIZATION: false,
  OMIT_CACHE_MARKER: false,
  LOG_ALLOWED: false,
  ACCESS_TOKEN_TTL: DAY,
  REFRESH_TOKEN_TTL: "P1M",
  REFRESH_GRACE: 0,
  REVOCATION_DELAY,
  THROTTLE_FAILURES: 20,
  THROTTLE_ACCOUNT_FAILURES: 200,
  THROTTLE_WINDOW: "PT10M",
  AUDIT_RETENTION: "P1Y",
  ROUTES: [
    { path: "/", methods: ["GET"], allow: ["guest"], browser: "user" },
    { path: "/public/*", allow: ["guest"] },
    { path: "/user/*", allow: ["user"], browser: "user" },
    { path: "/admin/*", allow: ["admin"], browser: "admin" },
    { path: "/vault/*", allow: ["user"], browser: "user", second_factor: true },
    { path: "/news/*", allow: ["user"], read_ahead: true },
    { path: "/mcp/*", methods: ["DELETE"], allow: ["user"], scopes: ["write"] },
    { path: "/mcp/*", allow: ["user"], scopes: ["read"] },
    { path: "/*", allow: ["user", "admin"] },
  ],
};

const post = (edge, path, json, token) => edge.call(`/security/account/${path}`, { json, token });

/** A new account, and a browser that has signed in to it. */
async function person({ edge, api }, kind = "user", fields = {}) {
  const account = await (kind === "user" ? api.newUser(fields) : api.newAdmin(fields));
  const browser = new Visitor(edge);
  bodyOf(await browser.signIn(account.credentials, `/${kind}/a`));
  return { ...account, browser, session: { kind, id: account.id, cookies: cookiesOf(browser) } };
}

async function userAndAdmin(site, then) {
  const people = [await person(site, "user"), await person(site, "admin")];
  for (const one of people) await then?.(one);
  return people.map(({ session }) => session);
}

async function sessions(site) {
  const signOut = async ({ browser, session }) =>
    browser.submit(await browser.open(`/security/ui/sign-out?kind=${session.kind}`));
  const promoted = await person(site);
  await site.api.patch(promoted.path, { roles: ["user", "editor"] });
  return { live: await userAndAdmin(site), signedOut: await userAndAdmin(site, signOut), promoted: promoted.session };
}

async function withApp(site, fields) {
  const { browser, session } = await person(site, "user", fields);
  return { ...session, tokens: await site.app.tokens(browser, { scope: "openid profile email api" }) };
}

async function register(edge, fields) {
  const { client_id, client_secret } = bodyOf(
    await edge.call("/oauth/register", { json: { redirect_uris: [CALLBACK], ...fields } }),
    201,
  );
  return new App(edge, { client_id, client_secret });
}

/** A new person is shown the consent page of that app. */
async function asked(site, app) {
  const { browser, session } = await person(site);
  const { path, verifier } = app.request({ resource: site.resource, scope: "read" });
  return { browser, page: await browser.open(path), verifier, session: { ...session, client: app.credentials } };
}

async function allowed(site, app) {
  const { browser, page, verifier, session } = await asked(site, app);
  const { code } = answerAtApp(await browser.submit(page, { decision: "allow" }));
  const tokens = bodyOf(await app.trade({ code, code_verifier: verifier, redirect_uri: CALLBACK }));
  assert.match(tokens.refresh_token, /^ear2_/);
  return { browser, consent: { ...session, tokens } };
}

async function otherApps(site) {
  const { edge, thirdParty } = site;
  const apps = {
    thirdParty,
    dynamic: await register(edge, { client_name: "Dynamic" }),
    dynamicPublic: await register(edge, { token_endpoint_auth_method: "none" }),
    metadata: new App(edge, { client_id: DOCUMENT_URL }),
  };
  const consents = {};
  for (const [name, app] of Object.entries(apps)) consents[name] = (await allowed(site, app)).consent;

  const { consent: spent } = await allowed(site, thirdParty);
  const successor = bodyOf(await thirdParty.refresh(spent.tokens));
  const { browser, consent: withdrawn } = await allowed(site, thirdParty);
  await browser.submit(await browser.open(ACCOUNT), {}, { pattern: /Remove: Helper/ });
  return { consents, spent: { ...spent, successor }, withdrawn, unused: (await register(edge, {})).credentials };
}

async function pendingTotp({ edge }, { id, credentials }) {
  const token = (await edge.signIn(credentials)).access_token;
  return { id, credentials, token, uri: bodyOf(await post(edge, "totp", { current_password: PASSWORD }, token)).uri };
}

async function withTotp(site, account) {
  const { token, ...held } = await pendingTotp(site, account);
  const usedAt = site.clock.now();
  const { recovery_codes } = bodyOf(await post(site.edge, "totp/confirm", { otp: codeAt(held.uri, usedAt) }, token));
  const [usedRecoveryCode, ...recoveryCodes] = recovery_codes;
  await site.edge.signIn({ ...held.credentials, otp: usedRecoveryCode });
  return { ...held, usedAt, usedRecoveryCode, recoveryCodes };
}

/** The passkey has signed in once, by the form `answered`. */
async function withPasskey(site, algorithm) {
  const [{ id, browser }, passkey] = [await person(site), new Passkey(SITE, algorithm)];
  const account = await browser.open(ACCOUNT);
  assert.ok(recoveryCodesOn(await sendPasskey(browser, account, passkey.create(optionsOn(account)))).length > 0);
  const other = new Visitor(site.edge);
  const page = await other.open("/vault/a");
  const answered = passkeyForm(other, page);
  bodyOf(await sendPasskey(other, page, passkey.get(answered.options)));
  return { id, cookies: cookiesOf(other), passkey: keptPasskey(passkey, algorithm), answered };
}

function passkeyForm(browser, page) {
  const options = optionsOn(page);
  assert.match(Buffer.from(options.challenge, "base64url").toString(), /^eaw1_/);
  return { ...openForm(browser, page, PASSKEY_FORM), options };
}

async function factors(site) {
  const { api } = site;
  const passkeys = [];
  for (const algorithm of ["ES256", "EdDSA", "RS256"]) passkeys.push(await withPasskey(site, algorithm));
  const totp = [await withTotp(site, await api.newUser()), await withTotp(site, await api.newAdmin())];
  return { totp, pendingTotp: await pendingTotp(site, await api.newUser()), passkeys };
}

async function links({ edge, api }) {
  async function mailed(path, json, token) {
    const [mail] = await mailsDuring(edge, async () => bodyOf(await post(edge, path, json, token), 202));
    assert.match(mail.token, /^eal1_/);
    return { to: mail.to, token: mail.token, link: mail.link };
  }
  async function newAddress(email) {
    const { id, credentials } = await api.newUser();
    const token = (await edge.signIn(credentials)).access_token;
    return { id, credentials, ...(await mailed("email", { email, current_password: PASSWORD }, token)) };
  }
  const forgetful = await api.newUser();
  const used = [await mailed("sign-up", { email: "signed-up@example.test" }), await newAddress("moved@example.test")];
  for (const { token } of used) bodyOf(await post(edge, "confirm", { token, password: PASSWORD }), 204);
  const unproven = await api.newUser({ email: "unproven@example.test" });
  return {
    signUp: await mailed("sign-up", { email: "newcomer@example.test" }),
    reset: { credentials: forgetful.credentials, ...(await mailed("reset", { email: forgetful.identity })) },
    newAddress: await newAddress("moving@example.test"),
    used,
    addresses: [
      { username: used[0].to, email: used[0].to, verified: true },
      { username: used[1].credentials.username, email: used[1].to, verified: true },
      { username: unproven.identity, email: unproven.email, verified: false },
    ],
  };
}

async function tickets(site) {
  const { edge, api } = site;
  async function halfway() {
    const [{ id, credentials, recoveryCodes }, browser] = [
      await withTotp(site, await api.newUser()),
      new Visitor(edge),
    ];
    const form = openForm(browser, await browser.signIn(credentials, "/vault/a"), /name="otp"/);
    assert.ok(Object.values(form.fields).some((value) => value?.startsWith("eat1_")));
    return { id, form, otp: recoveryCodes[0] };
  }
  const [secondStep, voided] = [await halfway(), await halfway()];
  await api.delete(`users/${voided.id}/sessions`);
  const { credentials } = await api.newUser({ roles: ["user", "treasurer"] });
  const token = bodyOf(await edge.trySignIn(credentials), 403).enrollment_token;
  assert.match(token, /^eat1_/);
  return { secondStep, voided, enrollment: { credentials, token } };
}

async function openForms(site) {
  const { id, credentials } = await site.api.newUser();
  const stranger = new Visitor(site.edge);
  const page = await stranger.open("/user/a");
  const consent = await asked(site, site.thirdParty);
  const owner = await person(site);
  return {
    signIn: { id, credentials, form: openForm(stranger, page, /name="password"/) },
    passkeySignIn: passkeyForm(stranger, page),
    newPasskey: { id: owner.id, form: passkeyForm(owner.browser, await owner.browser.open(ACCOUNT)) },
    consent: { ...consent.session, verifier: consent.verifier, form: openForm(consent.browser, consent.page) },
  };
}

async function sharedCopy({ edge, api, clock }) {
  const { credentials } = await api.newUser();
  const [live, revoked] = [
    (await edge.signIn(credentials)).access_token,
    (await edge.signIn(credentials)).access_token,
  ];
  bodyOf(await edge.logout(revoked), 204);
  // The tokens are then too old to pass on their age, and the next request renews the copy.
  await clock.advance(2 * REVOCATION_DELAY);
  await assertPasses(edge, live);
  await edge.probe.untilSettled();
  const url = `${edge.settings.ISSUER}/security/revocations/1`;
  const text = await edge.cached(url);
  return {
    url,
    text,
    takenAt: Math.ceil(JSON.parse(text.slice(text.indexOf(".") + 1)).tail.as_of_ms / 1000),
    live,
    revoked,
  };
}

async function codes(site) {
  const { app, thirdParty, resource, clock } = site;
  const [first, second, third] = [await person(site), await person(site), await allowed(site, thirdParty)];
  const issuedAt = clock.now();
  const spent = await app.grant(second.browser);
  return {
    issuedAt,
    spent: { grant: spent, tokens: bodyOf(await app.trade(spent)) },
    live: { id: first.id, nonce: "a nonce", grant: await app.grant(first.browser, { nonce: "a nonce" }) },
    forResource: {
      id: third.consent.id,
      client: thirdParty.credentials,
      grant: await thirdParty.grant(third.browser, { resource, scope: "read" }),
    },
  };
}

/** Gives what the people and programs then hold. */
export async function populateFeatures(edge, clock) {
  await clock.advance(-2 * DAY);
  const stale = await userAndAdmin({ edge, api: await Management.signIn(edge) });
  await clock.advance(2 * DAY);

  const api = await Management.signIn(edge);
  for (const name of ["editor", "treasurer"]) await api.create("roles", { name, kind: "user" });
  for (const name of ["read", "write"]) await api.create("scopes", { name, description: `May ${name} your notes` });
  const app = await App.register(edge, api);
  const thirdParty = await App.register(edge, api, { name: "Helper", third_party: true, scopes: ["read", "write"] });
  const resource = `${edge.settings.ISSUER}/mcp`;
  const site = { edge, api, clock, app, thirdParty, resource };
  return {
    app: app.credentials,
    resource,
    adminToken: api.token,
    introspector: (await api.newClient({ introspect: true })).credentials,
    sessions: { stale, ...(await sessions(site)) },
    observed: await withApp(site, { identity: "observed@example.test" }),
    hinted: await withApp(site),
    otherApps: await otherApps(site),
    // From here on things expire within the hour, and the last within a minute.
    links: await links(site),
    factors: await factors(site),
    tickets: await tickets(site),
    forms: await openForms(site),
    sharedCopy: await sharedCopy(site),
    codes: await codes(site),
  };
}
