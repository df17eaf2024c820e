import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertPasses, assertRevoked, assertTokenError } from "../../support/expect.js";
import { send } from "../../support/http.js";
import { unique } from "../../support/management.js";
import { until } from "../../support/until.js";
import { answerAtApp, App, assertPage, CALLBACK, claimsOf, queryOf, Visitor } from "../../support/visitor.js";
import { allow, FILES, NOTES, SETTINGS, startSite } from "./site.js";

const { edge, root, browser } = await startSite();
const newApp = (fields) =>
  App.register(edge, root, { public: true, third_party: true, scopes: ["read", "write"], ...fields });
const tokensOf = async (app, fields, visitor = browser) => bodyOf(await app.trade(await allow(visitor, app, fields)));
const METADATA = "https://edge.test/.well-known/oauth-protected-resource/mcp";
const agent = await newApp();

test("a refusal under a resource says where to sign in and for what, to a page of any origin", async () => {
  const refused = await edge.call("/mcp", { method: "POST", headers: { origin: "https://agent.test" } });
  assert.equal(
    refused.headers.get("www-authenticate"),
    `Bearer realm="api", resource_metadata="${METADATA}", scope="read"`,
  );
  assert.deepEqual([refused.status, refused.headers.get("access-control-allow-origin")], [401, "*"]);
  assert.deepEqual(bodyOf(await edge.call(new URL(METADATA).pathname)), {
    resource: NOTES,
    resource_name: "Notes",
    authorization_servers: ["https://edge.test"],
    scopes_supported: ["read", "write"],
    bearer_methods_supported: ["header"],
  });
  const narrow = await edge.call("/mcp/1", { method: "DELETE", token: (await tokensOf(agent)).access_token });
  assert.match(
    narrow.headers.get("www-authenticate"),
    /error="insufficient_scope".*resource_metadata=.*, scope="read write"$/,
  );
  assert.equal(narrow.status, 403);
  assert.equal((await edge.call("/mcpx")).headers.get("www-authenticate"), 'Bearer realm="api"');
});

test("promise: A token for a resource is accepted only at that resource, even after a refresh.", async () => {
  const first = await tokensOf(agent, { resource: "HTTPS://Edge.test/mcp/", scope: "read openid" });
  for (const fields of [{ resource: FILES }, { resource: "https://edge.test" }])
    assertTokenError(await agent.refresh(first, fields), 400, "invalid_target");
  assertTokenError(await agent.refresh(first, { scope: "write" }), 400, "invalid_scope");
  for (const { access_token: token, refresh_token } of [first, bodyOf(await agent.refresh(first))]) {
    assert.deepEqual([claimsOf(token).aud, claimsOf(token).ver, refresh_token.slice(0, 5)], [NOTES, 2, "ear2_"]);
    for (const path of ["/mcp", "/mcp/", "/mcp/a%20b?x=/../"])
      assert.equal(claimsOf((await assertPasses(edge, token, path))["x-auth-assertion"]).resource, NOTES);
    for (const path of [
      "/",
      "/files",
      "/mcpx",
      "/MCP",
      "/mcp/..%2Fusers",
      "/mcp/..;/users",
      "/mcp/%252e%252e/users",
      "//mcp",
      "/security/account",
      "/security/account/sessions",
      "/oauth/userinfo",
    ]) {
      assert.equal((await send(edge.url, path, { token })).status, 401, path);
    }
    assert.equal((await assertPasses(edge, token, "/public/a"))["x-auth-kind"], "guest");
    await until(
      async () => (await edge.probe.callsDuring(() => assertPasses(edge, token, "/mcp"))).length === 0,
      "a request without storage calls",
    );
  }
  assertTokenError(
    await agent.refresh({ refresh_token: first.refresh_token.replace("ear2_", "ear1_") }),
    400,
    "invalid_grant",
  );
  assertTokenError(await agent.trade({ ...(await allow(browser, agent)), resource: FILES }), 400, "invalid_target");
});

test("our own clients may confine a token too, and are otherwise as before", async () => {
  const { credentials } = await root.newClient({ signs_in: "user", scopes: ["api", "read"] });
  const [whole, part] = [await edge.signIn(credentials), await edge.signIn({ ...credentials, resource: NOTES })];
  assert.deepEqual([claimsOf(whole.access_token).ver, claimsOf(part.access_token).scope], [1, "read"]);
  await assertPasses(edge, whole.access_token, "/mcp");
  bodyOf(
    await edge.call("/users/1", { token: (await edge.refresh(part.refresh_token, credentials)).access_token }),
    401,
  );
});

test("a third party needs a resource, its scopes and PKCE, and gets nothing else", async () => {
  const app = await newApp({ public: false, scopes: ["api", "read"] });
  for (const [fields, error] of [
    [{ resource: undefined }, "invalid_target"],
    [{ resource: "https://other.test/mcp" }, "invalid_target"],
    [{ resource: `${NOTES}#x` }, "invalid_target"],
    [{ scope: "api" }, "invalid_scope"],
    [{ scope: "write" }, "invalid_scope"],
    [{ code_challenge: undefined, code_challenge_method: undefined }, "invalid_request"],
    [{ prompt: "none" }, "consent_required"],
  ])
    assert.equal(
      answerAtApp(await browser.open(app.request({ resource: NOTES, scope: "read", ...fields }).path)).error,
      error,
    );
  assertTokenError(await edge.trySignIn({ ...app.credentials, resource: NOTES }), 400, "unauthorized_client");
  for (const fields of [
    { signs_in: "admin" },
    { password_grant: true },
    { client_credentials: true },
    { manage_users: true },
  ]) {
    assertApiError(
      await root.send("POST", "clients", { id: unique("client"), third_party: true, ...fields }),
      400,
      /third_party/,
    );
  }
});

test("the page names the app, the receiver, the resource and each scope; consent is remembered and asked again for more", async () => {
  const app = await newApp({ name: "<i>Helper</i>", redirect_uris: [CALLBACK, "https://second.test/cb"] });
  const ask = (fields) => browser.open(app.request({ resource: NOTES, scope: "read", ...fields }).path);
  const page = await ask();
  assertPage(page, 200, /&lt;i&gt;Helper&lt;\/i&gt;.*Notes.*Read &lt;your&gt; notes.*app\.test/s);
  assert.doesNotMatch(page.text, /Change your notes|vouched/);
  const { error, state } = answerAtApp(await browser.submit(page, { decision: "deny" }));
  assert.deepEqual([error, state], ["access_denied", "xyz"]);

  await allow(browser, app);
  assert.ok(answerAtApp(await ask({ prompt: "none" })).code);
  for (const fields of [
    { scope: "read write" },
    { resource: FILES },
    { redirect_uri: "https://second.test/cb" },
    { prompt: "consent" },
  ])
    assertPage(await ask(fields), 200, /Allow/);
  await allow(browser, app, { scope: "write" });
  assert.ok(answerAtApp(await ask({ scope: "write read" })).code);
});

test("promise: Someone else's app gets no code without consent, and loses its tokens when that is withdrawn.", async () => {
  const [app, other, user, visitor] = [
    await newApp({ name: "Leaver" }),
    await newApp(),
    await root.newUser(),
    new Visitor(edge),
  ];
  const { path } = app.request({ resource: NOTES, scope: "read", decision: "allow" });
  const page = await visitor.signIn(user.credentials, path);
  for (const target of [path, path.replace("/oauth/authorize", "/security/ui/consent")])
    assertPage(await visitor.open(target), 200, /Allow/);
  assertPage(await visitor.submit(page, { decision: "allow", form_token: undefined }), 403);
  assertPage(await visitor.submit(page, { decision: "allow" }, { headers: { "sec-fetch-site": "same-site" } }), 403);
  assertPage(await visitor.open(path, { headers: { "sec-fetch-dest": "iframe" } }), 403);
  assertPage(await browser.submit(page, { decision: "allow" }), 403);

  const [ended, kept, anothers] = [
    await tokensOf(app, {}, visitor),
    await tokensOf(other, {}, visitor),
    await tokensOf(app),
  ];
  const pending = await allow(visitor, app);
  const after = await visitor.submit(await visitor.open("/security/ui/account"), {}, { pattern: /Remove: Leaver/ });
  assert.doesNotMatch(after.text, /Leaver/);
  bodyOf(await edge.call("/mcp", { token: ended.access_token }), 401);
  assertTokenError(await app.refresh(ended), 400, "invalid_grant");
  assertTokenError(await app.trade(pending), 400, "invalid_grant");
  assertPage(await visitor.open(path), 200, /Allow/);
  for (const { access_token } of [kept, anothers]) await assertPasses(edge, access_token, "/mcp");
});

test("a third party's ID token does not sign the browser out unasked", async () => {
  const { id_token } = await tokensOf(agent, { scope: "openid read" });
  assertPage(await browser.open(`/oauth/logout?${queryOf({ id_token_hint: id_token })}`), 200, /<form/);
});

test("a client that turns third party loses the sessions that had no consent", async () => {
  const app = await App.register(edge, root);
  const tokens = await app.tokens(browser);
  await root.patch(app.path, { third_party: true });
  await assertRevoked(edge, tokens.access_token);
  assertTokenError(await app.refresh(tokens), 400, "invalid_grant");
});

test("without RESOURCES its tokens are dead, its paths are the origin’s and the parameter is ignored", async () => {
  const tokens = await tokensOf(agent);
  await edge.probe.configure({
    ROUTES: [
      { path: "/mcp", allow: ["user"] },
      { path: "/*", allow: ["guest"] },
    ],
    RESOURCES: undefined,
    CLIENT_REGISTRATION: undefined,
    BROWSER_SIGN_IN: SETTINGS.BROWSER_SIGN_IN,
  });
  bodyOf(await edge.call("/mcp", { token: tokens.access_token }), 401);
  assertTokenError(await agent.refresh(tokens), 400, "invalid_target");
  for (const path of [new URL(METADATA).pathname, "/oauth/register"])
    assert.equal(bodyOf(await edge.call(path)).url, path);
  assert.equal(claimsOf((await edge.signIn({ resource: "anything" })).access_token).ver, 1);
});

test("a resource under a second_factor rule has its people add one on the way", async () => {
  await edge.probe.configure({
    FACTOR_SECRET: "f".repeat(32),
    ROUTES: [
      { path: "/mcp/*", allow: ["user"], second_factor: true },
      { path: "/*", allow: ["user"] },
    ],
  });
  const agent = await App.register(edge, root, { public: true, third_party: true, scopes: ["read"] });
  const arrive = (resource) => new Visitor(edge).signIn(undefined, agent.request({ resource, scope: "read" }).path);
  assertPage(await arrive(NOTES), 200, /Add a second factor/);
  assertPage(await arrive(FILES), 200, /Allow this app/);
});
