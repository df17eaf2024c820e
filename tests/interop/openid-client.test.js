// The npm package openid-client as the app, and Chromium as the person's browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as client from "openid-client";
import { chromiumForFile, heading, newTab, signIn } from "../support/chromium.js";
import { ADMIN, USER } from "../support/client.js";
import { otherSite, plainSite } from "../support/plain-site.js";

const { url, management } = await plainSite();
const [app, browser] = await Promise.all([otherSite(), chromiumForFile()]);
const [CALLBACK, GOODBYE] = [`${app.crossSite}/callback`, `${app.crossSite}/goodbye`];
const [account] = await management.all("users", { identity: USER.username });

async function configure(authentication, fields) {
  const uris = { redirect_uris: [CALLBACK], post_logout_redirect_uris: [GOODBYE] };
  const { id, secret } = await management.newClient({ signs_in: "user", ...uris, ...fields });
  // The second makes the library check the signature of each ID token against the JWKS.
  const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks];
  return client.discovery(new URL(url), id, undefined, authentication(secret), { execute });
}

/** Sends the browser off. Gives the function that trades whatever it came back with. */
async function begin(config, page, parameters = {}) {
  const [verifier, state, nonce] = [client.randomPKCECodeVerifier(), client.randomState(), client.randomNonce()];
  const address = client.buildAuthorizationUrl(config, {
    redirect_uri: CALLBACK,
    scope: "openid profile email offline_access api",
    code_challenge: await client.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    state,
    nonce,
    ...parameters,
  });
  await page.goto(address.href);
  const checks = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce, maxAge: parameters.max_age };
  return () => client.authorizationCodeGrant(config, new URL(page.url()), checks);
}

async function signInThrough(config, page, credentials) {
  const finish = await begin(config, page);
  await signIn(page, credentials);
  return finish();
}

const callApi = (config, tokens) =>
  client.fetchProtectedResource(config, tokens.access_token, new URL("/api/notes", url), "GET");

for (const method of [client.ClientSecretBasic, client.ClientSecretPost, client.None]) {
  test(`with ${method.name}, it signs in, reads userinfo, calls the API, refreshes and signs out`, async (t) => {
    const config = await configure(method, { public: method === client.None });
    const page = await newTab(t, browser);
    const tokens = await signInThrough(config, page);
    assert.equal(tokens.claims().sub, account.id);
    const profile = await client.fetchUserInfo(config, tokens.access_token, account.id);
    assert.deepEqual([profile.preferred_username, profile.email], [USER.username, USER.username]);

    const renewed = await client.refreshTokenGrant(config, tokens.refresh_token);
    assert.notEqual(renewed.refresh_token, tokens.refresh_token);
    assert.deepEqual([renewed.claims().sub, renewed.claims().auth_time], [account.id, tokens.claims().auth_time]);
    assert.match(await (await callApi(config, renewed)).text(), /Hello, test@dotkernel\.com/);

    const exit = { id_token_hint: renewed.id_token, post_logout_redirect_uri: GOODBYE, state: "done" };
    await page.goto(client.buildEndSessionUrl(config, exit).href);
    assert.equal(page.url(), `${GOODBYE}?state=done`);
    await assert.rejects(client.refreshTokenGrant(config, renewed.refresh_token), { error: "invalid_grant" });
    await assert.rejects(callApi(config, renewed), { status: 401 });
    await assert.rejects(await begin(config, page, { prompt: "none" }), { error: "login_required" });
  });
}

test("one sign-in serves a second app and the plain site, and one sign-out ends all three", async (t) => {
  const [first, second] = [await configure(client.ClientSecretBasic), await configure(client.None, { public: true })];
  const page = await newTab(t, browser);
  const { id_token } = await signInThrough(first, page);
  const tokens = await (await begin(second, page, { max_age: 3600 }))();
  assert.equal(tokens.claims().sub, account.id);
  await page.goto(`${url}/home`);
  assert.equal(await heading(page), `Hello, ${USER.username}`);

  await page.goto(client.buildEndSessionUrl(first, { id_token_hint: id_token }).href);
  await assert.rejects(client.refreshTokenGrant(second, tokens.refresh_token), { error: "invalid_grant" });
  await page.goto(`${url}/home`);
  assert.equal(await heading(page), "Sign in");
});

for (const demand of [{ prompt: "login" }, { max_age: 0 }]) {
  test(`${JSON.stringify(demand)} asks for the password once more, with login_hint filled in`, async (t) => {
    const config = await configure(client.ClientSecretBasic);
    const page = await newTab(t, browser);
    await signInThrough(config, page);
    const finish = await begin(config, page, { ...demand, login_hint: USER.username });
    assert.equal(await page.getByLabel("Email or username").inputValue(), USER.username);
    await signIn(page);
    assert.equal((await finish()).claims().sub, account.id);
  });
}

test("a client that signs in admins gets an admin", async (t) => {
  const config = await configure(client.ClientSecretBasic, { signs_in: "admin" });
  const claims = (await signInThrough(config, await newTab(t, browser), ADMIN)).claims();
  assert.deepEqual([claims.kind, claims.preferred_username], ["admin", ADMIN.username]);
});
