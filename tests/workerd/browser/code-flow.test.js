import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { createLocalJWKSet, jwtVerify } from "jose";
import { ADMIN, bodyOf, USER } from "../../support/client.js";
import { assertPasses, assertRevoked, assertTokenError } from "../../support/expect.js";
import { atOnce, countRows, dumpTables, edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { alertOn, answerAtApp, App, assertPage, CALLBACK, claimsOf, formOn, Visitor } from "../../support/visitor.js";

const ROUTES = [
  { path: "/site/*", allow: ["user"], browser: "user" },
  { path: "/*", allow: ["user", "admin"] },
];
const edge = await edgeForFile({ probe: true, settings: { BROWSER_SIGN_IN: "true", ROUTES } });
const ISSUER = edge.settings.ISSUER;
const root = await Management.signIn(edge);
const spa = await App.register(edge, root);
const server = await App.register(edge, root, { name: "Mail <b>&</b> more" });
const browser = new Visitor(edge);
await browser.signIn();

test("the code gives tokens that pass the gate, and an ID token that verifies", async () => {
  const tokens = await spa.tokens(browser, { scope: "openid profile email api", nonce: "n-1" });
  const seen = await assertPasses(edge, tokens.access_token);
  const keys = createLocalJWKSet(bodyOf(await edge.call("/.well-known/jwks.json")));
  const { payload } = await jwtVerify(tokens.id_token, keys, { issuer: ISSUER, audience: spa.credentials.client_id });
  const half = createHash("sha256").update(tokens.access_token).digest().subarray(0, 16).toString("base64url");
  assert.deepEqual(
    [payload.sub, payload.nonce, payload.email, payload.at_hash],
    [seen["x-auth-id"], "n-1", USER.username, half],
  );
  assert.equal(claimsOf(tokens.access_token).sub, USER.username);
  for (const method of ["GET", "POST"]) {
    const info = bodyOf(await edge.call("/oauth/userinfo", { method, token: tokens.access_token }));
    assert.deepEqual([info.sub, info.preferred_username, info.email_verified], [payload.sub, USER.username, false]);
  }
});

test("claims follow the scope", async () => {
  const bare = await spa.tokens(browser, { scope: "openid" });
  assert.deepEqual(Object.keys(bodyOf(await edge.call("/oauth/userinfo", { token: bare.access_token }))), [
    "sub",
    "kind",
  ]);
  const plain = await spa.tokens(browser, { scope: undefined });
  assert.deepEqual([plain.scope, plain.id_token], ["api", undefined]);
  bodyOf(await edge.call("/oauth/userinfo", { token: plain.access_token }), 403);
  assertTokenError(await edge.trySignIn({ scope: "openid" }), 400, "invalid_scope");
});

test("one sign-in serves every client of that kind of account, and no other", async () => {
  assert.ok(answerAtApp(await browser.open(server.request().path)).code);
  const office = await App.register(edge, root, { public: true, signs_in: "admin" });
  const page = await browser.copy().open(office.request().path);
  assertPage(page, 200, /as an admin/);
  assert.equal(claimsOf((await office.tokens(browser.copy(), {}, ADMIN)).access_token).kind, "admin");
  const stranger = new Visitor(edge);
  assert.match(alertOn(await stranger.signIn(USER, office.request().path)), /do not match/);
});

test("the page names the app and the hint as text", async () => {
  const page = await new Visitor(edge).open(server.request({ login_hint: '"><script>' }).path);
  assertPage(page, 200, /Mail &lt;b&gt;&amp;&lt;\/b&gt; more/);
  assert.equal(formOn(page).fields.username, '"><script>');
  assert.doesNotMatch(page.text, /<script>/);
});

test("promise: An authorization code is sent only to a redirect URI that its client registered.", async () => {
  const native = await App.register(edge, root, {
    public: true,
    redirect_uris: ["http://127.0.0.1/cb", "http://localhost:3000/cb?a=1", "com.example.app:/cb"],
  });
  for (const uri of ["http://127.0.0.1:5121/cb", "http://localhost:9/cb?a=1", "com.example.app:/cb"]) {
    assert.ok(
      (await browser.open(native.request({ redirect_uri: uri }).path)).location.startsWith(
        `${uri}${uri.includes("?") ? "&" : "?"}code=`,
      ),
    );
  }
  const near = [
    "http://127.0.0.1:1@evil.test/cb",
    "http://127.0.0.1.evil.test/cb",
    "http://127.0.0.1:80\\@evil.test/cb",
    "http://127.0.0.1:99999/cb",
    "http://127.0.0.1/cb/",
    "http://localhost/cb",
    "https://127.0.0.1/cb",
    undefined,
  ];
  for (const uri of near)
    assertPage(await browser.open(native.request({ redirect_uri: uri }).path), 400, /redirect_uri/);
  for (const uri of [
    `${CALLBACK}/`,
    `${CALLBACK}?x`,
    `${CALLBACK}#x`,
    "https://app.test:444/callback",
    "https://APP.test/callback",
    "https://app.test/callback/../x",
  ]) {
    assertPage(
      await browser.open(spa.request({ redirect_uri: uri, response_type: "token" }).path),
      400,
      /redirect_uri/,
    );
  }
  for (const id of ["nobody", "frontend", "_browser", undefined])
    assertPage(await browser.open(spa.request({ client_id: id }).path), 400, /client_id/);
  assertPage(await browser.open(`${spa.request().path}&redirect_uri=https://evil.test/`), 400, /repeated/);
});

for (const [fields, error] of [
  [{ response_type: "token" }, "unsupported_response_type"],
  [{ response_type: undefined }, "invalid_request"],
  [{ code_challenge: undefined, code_challenge_method: undefined }, "invalid_request"],
  [{ code_challenge_method: "plain" }, "invalid_request"],
  [{ code_challenge_method: undefined }, "invalid_request"],
  [{ code_challenge: "short" }, "invalid_request"],
  [{ scope: "openid secrets" }, "invalid_scope"],
  [{ request: "x" }, "request_not_supported"],
  [{ request_uri: "x" }, "request_uri_not_supported"],
  [{ prompt: "none login" }, "invalid_request"],
  [{ max_age: "-1" }, "invalid_request"],
  [{ nonce: "n".repeat(513) }, "invalid_request"],
  [{ prompt: "none", max_age: "0" }, "login_required"],
]) {
  test(`${Object.keys(fields)} gets ${error} at the app, with iss and state`, async () => {
    const { error_description, ...rest } = answerAtApp(
      await browser.open(spa.request({ state: "a b&c=é", ...fields }).path),
    );
    assert.deepEqual(rest, { error, state: "a b&c=é", iss: ISSUER });
    assert.match(error_description, /^[ !#-[\]-~]+$/);
  });
}

test("prompt=none shows no page, and only it works in a frame", async () => {
  const framed = { headers: { "sec-fetch-dest": "iframe" } };
  assert.equal(
    answerAtApp(await new Visitor(edge).open(spa.request({ prompt: "none" }).path, framed)).error,
    "login_required",
  );
  assert.ok(answerAtApp(await browser.open(spa.request({ prompt: "none" }).path, framed)).code);
  assertPage(await browser.open(spa.request().path, framed), 403);
});

test("a POST from another site goes on as a GET, which brings the cookie", async () => {
  const form = Object.fromEntries(new URLSearchParams(spa.request().path.split("?")[1]));
  const { location } = await new Visitor(edge).call("/oauth/authorize", {
    form,
    headers: { "sec-fetch-site": "cross-site" },
  });
  assert.ok(answerAtApp(await browser.open(location)).code);
});

test("a wrong verifier, client or address neither spends the code nor ends anything", async () => {
  const grant = await spa.grant(browser);
  const wrongs = () => [
    spa.trade({ ...grant, code_verifier: "v".repeat(43) }),
    spa.trade({ ...grant, code_verifier: undefined }),
    spa.trade({ ...grant, redirect_uri: `${CALLBACK}/` }),
    spa.trade({ ...grant, redirect_uri: undefined }),
    server.trade(grant),
  ];
  for (const answer of await Promise.all(wrongs())) assertTokenError(answer, 400, "invalid_grant");
  const tokens = bodyOf(await spa.trade(grant));
  for (const answer of await Promise.all(wrongs())) assertTokenError(answer, 400, "invalid_grant");
  await assertPasses(edge, tokens.access_token);

  assertTokenError(await spa.trade(grant), 400, "invalid_grant");
  await assertRevoked(edge, tokens.access_token);
  assertTokenError(await spa.refresh(tokens), 400, "invalid_grant");
  bodyOf(await browser.call("/site/a"));
});

test("a confidential client needs its secret and no PKCE, but may not send a verifier alone", async () => {
  const grant = await server.grant(browser, { code_challenge: undefined, code_challenge_method: undefined });
  assertTokenError(await server.trade(grant), 400, "invalid_grant");
  assertTokenError(
    await server.trade({ ...grant, code_verifier: undefined, client_secret: undefined }),
    401,
    "invalid_client",
  );
  bodyOf(await server.trade({ ...grant, code_verifier: undefined }));
});

test("promise: An authorization code starts at most one login session.", async () => {
  const app = await App.register(edge, root);
  const grant = await app.grant(browser);
  const answers = await atOnce(20, () => app.trade(grant));
  assert.deepEqual(answers.map(({ status }) => status).toSorted(), [200, ...Array(19).fill(400)]);
  assert.equal(
    await countRows(
      edge,
      `audit_events WHERE action = 'sign_in' AND detail ->> 'client_id' = ?`,
      app.credentials.client_id,
    ),
    1,
  );
  assert.equal(await countRows(edge, "login_sessions WHERE client_id = ?", app.credentials.client_id), 0);
});

test("promise: An ID token, an authorization code or a cookie cannot be used as another kind of credential.", async () => {
  const grant = await spa.grant(browser);
  const tokens = await spa.tokens(browser);
  const cookie = browser.cookies.get("edge-auth-user");
  const all = {
    ...tokens,
    code: grant.code,
    cookie,
    inner: cookie.slice("eac1_".length),
    prefixed: `eac1_${tokens.access_token}`,
  };
  bodyOf(await browser.call("/site/a"));
  await assertPasses(edge, tokens.access_token);
  for (const name of ["access_token", "refresh_token", "id_token", "code", "cookie", "inner", "prefixed"]) {
    const text = all[name];
    const works = {
      access_token:
        (await edge.call("/site/a", { token: text })).status === 200 ||
        (await edge.call("/security/account", { token: text })).status === 200,
      cookie: (await edge.call("/site/a", { headers: { cookie: `edge-auth-user=${text}` } })).status === 200,
      id_token: "code" in answerAtApp(await browser.copy().open(spa.request({ id_token_hint: text }).path)),
      refresh_token: (await spa.refresh({ refresh_token: text })).status === 200,
      code: (await spa.trade({ ...grant, code: text })).status === 200,
    };
    assert.deepEqual(
      Object.keys(works).filter((use) => works[use]),
      name in works ? [name] : [],
    );
  }
});

test("a code dies with its account, its address and its client", async () => {
  const changes = [
    (user) => root.patch(user.path, { password: "another password" }),
    (_, app) => root.patch(app.path, { redirect_uris: ["https://app.test/new"] }),
    async (_, app) => [await root.patch(app.path, { revoked: true }), await root.patch(app.path, { revoked: false })],
  ];
  for (const change of changes) {
    const [user, app] = [await root.newUser(), await App.register(edge, root)];
    const grant = await app.grant(new Visitor(edge), {}, user.credentials);
    await change(user, app);
    assertTokenError(await app.trade(grant), 400, "invalid_grant");
  }
});

test("a storage fault in a trade is 503, and the code still works", async (t) => {
  t.after(() => edge.probe.reset());
  for (const fault of [{ on: "kv.put" }, { on: "d1" }, { on: "d1", sql: "INSERT INTO login_sessions", after: true }]) {
    const grant = await spa.grant(browser);
    await edge.probe.inject({ effect: "error", times: 1, ...fault });
    assertTokenError(await spa.trade(grant), 503, "temporarily_unavailable");
    bodyOf(await spa.trade(grant));
  }
});

test("requests that prove nothing write nothing, and storage and logs hold no code or cookie", async () => {
  const { code } = await spa.grant(browser);
  const rows = async () => JSON.stringify({ ...(await dumpTables(edge)), token_horizon: undefined });
  const before = await rows();
  const stranger = new Visitor(edge);
  for (const path of [
    spa.request().path,
    spa.request({ prompt: "none" }).path,
    "/site/a",
    "/oauth/logout",
    "/security/ui/sign-out",
  ])
    await stranger.open(path);
  await stranger.open("/security/ui/sign-in", { form: USER });
  await spa.trade({ code: "eaa1_x" });
  assert.equal(await rows(), before);
  for (const secret of [code, browser.cookies.get("edge-auth-user")])
    assert.ok(!`${before}${edge.output.join("\n")}`.includes(secret.slice(-20)));
});

// These move the clock, so they come last.
test("a code lasts a minute, and is then pruned", async () => {
  const grant = await spa.grant(browser);
  await edge.probe.advanceClock(62);
  assertTokenError(await spa.trade(grant), 400, "invalid_grant");
  await edge.cron();
  assert.equal(await countRows(edge, "authorization_codes"), 0);
});

test("auth_time survives a refresh and a later code, and max_age and prompt=login renew it", async () => {
  const visitor = new Visitor(edge);
  const first = await spa.tokens(visitor, { nonce: "once" });
  const timeOf = (tokens) => claimsOf(tokens.id_token).auth_time;
  await edge.probe.advanceClock(300);
  const refreshed = bodyOf(await spa.refresh(first));
  assert.deepEqual(
    [timeOf(refreshed), refreshed.scope, claimsOf(refreshed.id_token).nonce],
    [timeOf(first), "openid api", undefined],
  );
  assert.equal(timeOf(await spa.tokens(visitor, { max_age: "3000" })), timeOf(first));

  const copied = visitor.copy();
  const second = await spa.tokens(visitor, { max_age: "100" });
  assert.ok(timeOf(second) >= timeOf(first) + 300);
  bodyOf(await copied.call("/site/a"), 401);
  await edge.probe.advanceClock(5);
  assert.ok(timeOf(await spa.tokens(visitor, { prompt: "login" })) > timeOf(second));
  assert.equal(timeOf(bodyOf(await spa.refresh(refreshed))), timeOf(first));
});

test("an id_token_hint gets no code for someone else who signs in", async () => {
  const { credentials } = await root.newUser();
  const { path } = spa.request({ id_token_hint: (await spa.tokens(new Visitor(edge), {}, credentials)).id_token });
  assert.equal(answerAtApp(await new Visitor(edge).signIn(USER, path)).error, "login_required");
  assert.ok(answerAtApp(await new Visitor(edge).signIn(credentials, path)).code);
});
