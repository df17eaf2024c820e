import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertPasses, assertTokenError } from "../../support/expect.js";
import { atOnce, countRows, countStatuses, withNumbers } from "../../support/fixtures.js";
import { answerAtApp, App, assertPage, CALLBACK, Visitor } from "../../support/visitor.js";
import { allow, NOTES, SETTINGS, startSite } from "./site.js";

/** Every fetch of the Worker ends here, and so none leaves this process. */
const [fetched, documents] = [[], new Map()];
function outboundService({ url, headers }) {
  if (headers.has("x-auth-kind")) return Response.json({ headers: Object.fromEntries(headers) });
  fetched.push(url);
  return documents.get(url)?.() ?? new Response(null, { status: 404 });
}
const { edge, root, browser } = await startSite({ worker: { outboundService } });

let serial = 0;
const newAddress = () => `198.51.100.${++serial}`;
const ask = (app, fields, visitor = Object.assign(browser.copy(), { address: newAddress() })) =>
  visitor.open(app.request({ resource: NOTES, scope: "read", ...fields }).path);
const register = (json, address = newAddress()) =>
  edge.call("/oauth/register", { json: { redirect_uris: [CALLBACK], ...json }, address });

function publish(fields, init) {
  const client_id = `https://agent.example/${++serial}.json`;
  documents.set(client_id, () =>
    Response.json({ client_id, client_name: "Agent", redirect_uris: [CALLBACK], ...fields }, init),
  );
  return new App(edge, { client_id });
}

async function registered(json) {
  const { client_id, client_secret } = bodyOf(await register(json), 201);
  return new App(edge, { client_id, client_secret });
}

test("a registration gets the code flow and no more, whatever it asks for", async () => {
  const wishes = {
    client_name: "<script>",
    grant_types: ["password", "client_credentials"],
    scope: "api",
    third_party: false,
    client_id: "admin",
    manage_users: true,
  };
  const made = bodyOf(await register(wishes), 201);
  assert.deepEqual(
    [made.grant_types, made.token_endpoint_auth_method],
    [["authorization_code", "refresh_token"], "client_secret_basic"],
  );
  const app = new App(edge, { client_id: made.client_id, client_secret: made.client_secret });
  assertPage(await ask(app), 200, /&lt;script&gt;.*Nobody has vouched/s);
  const grant = await allow(browser, app);
  assertTokenError(await app.trade({ ...grant, client_secret: undefined }), 401, "invalid_client");
  await assertPasses(edge, bodyOf(await app.trade(grant)).access_token, "/mcp");
  assertTokenError(await edge.trySignIn(app.credentials), 400, "unauthorized_client");
  assertTokenError(await app.trade({ grant_type: "client_credentials" }), 400, "unauthorized_client");
  assertApiError(await root.send("PATCH", `clients/${made.client_id}`, { third_party: false }), 409);
});

test("a registration is bounded in form, size, rate and count", async () => {
  for (const redirect_uris of [
    undefined,
    [],
    ["http://app.test/"],
    ["javascript:alert(1)"],
    "https://app.test/",
    Array.from({ length: 21 }, (_, n) => `https://app.test/${n}`),
  ]) {
    assertTokenError(await register({ redirect_uris }), 400, "invalid_redirect_uri");
  }
  bodyOf(await register({ client_name: "x".repeat(20_000) }), 413);
  assert.deepEqual(countStatuses(await atOnce(33, () => register({}, "192.0.2.1"))), { 201: 30, 429: 3 });
  await edge.sql(`${withNumbers(5000)} INSERT INTO oauth_clients (id, uid, secret_hash, third_party, registration, expires_at, created_at, updated_at)
    SELECT 'filler-' || n, '', '', 1, 'dynamic', unixepoch() + 86000, 0, 0 FROM numbers`);
  bodyOf(await register({}), 429);
  await edge.sql(`UPDATE oauth_clients SET expires_at = expires_at - 4000 WHERE id LIKE 'filler-%'`);
  bodyOf(await register({}), 201);
  assert.equal(await countRows(edge, `oauth_clients WHERE id LIKE 'filler-%'`), 4999);
  await edge.sql(`DELETE FROM oauth_clients WHERE id LIKE 'filler-%'`);
});

test("an error reaches a stranger's site only by a click, and a program on this device at once", async () => {
  const app = await registered({ redirect_uris: [CALLBACK, "http://127.0.0.1/cb"] });
  assertPage(await ask(app, { scope: "nothing" }), 400, /href="https:\/\/app.test\/callback\?error=invalid_scope/);
  assertPage(await ask(app, { prompt: "none" }, new Visitor(edge)), 400, /login_required/);
  assert.equal(
    answerAtApp(await ask(app, { scope: "nothing", redirect_uri: "http://127.0.0.1:4000/cb" })).error,
    "invalid_scope",
  );
});

test("a stranger's app cannot hide behind our host, or behind a scheme that wraps an address", async () => {
  const ours = ["https://edge.test/go?to=elsewhere", "https://EDGE.test.:8443/cb"];
  const wrapped = "microsoft-edge:https://elsewhere.test/cb";
  const app = await registered({ redirect_uris: [...ours, wrapped] });
  for (const redirect_uri of ours) assertPage(await ask(app, { redirect_uri }), 400, /on this site/);
  assertPage(await ask(app, { redirect_uri: wrapped }), 200, /<strong>microsoft-edge:https:\/\/elsewhere.test\/cb</);
  assertPage(await ask(app, { redirect_uri: wrapped, scope: "nothing" }), 400, /invalid_scope/);
});

test("a metadata document that will not do without a key or a secret is refused", async () => {
  for (const fields of [
    { token_endpoint_auth_method: "private_key_jwt" },
    { token_endpoint_auth_methods_supported: ["private_key_jwt"] },
    { token_endpoint_auth_method: "client_secret_basic" },
  ]) {
    assertPage(await ask(publish(fields)), 400, /token_endpoint_auth_method none/);
  }
  assertPage(await ask(publish({ token_endpoint_auth_method: "none" })), 200, /Nobody has vouched/);
});

test("a metadata document is granted as far as we support it, is cached, and writes nothing until someone allows it", async () => {
  const app = publish({
    token_endpoint_auth_method: "private_key_jwt",
    token_endpoint_auth_methods_supported: ["private_key_jwt", "none"],
    grant_types: ["implicit"],
    redirect_uris: ["javascript:x", CALLBACK, "http://app.test/"],
  });
  const id = app.credentials.client_id;
  assertPage(await ask(app, {}, new Visitor(edge)), 200, /name="password"/);
  assertPage(await ask(app), 200, /Nobody has vouched.*agent\.example/s);
  assertPage(await ask(app, { redirect_uri: "http://app.test/" }), 400, /redirect_uri/);
  assert.equal(await countRows(edge, "oauth_clients WHERE id = ?", id), 0);

  const tokens = bodyOf(await app.refresh(bodyOf(await app.trade(await allow(browser, app)))));
  assert.equal((await assertPasses(edge, tokens.access_token, "/mcp"))["x-auth-client"], id);
  assert.deepEqual(
    fetched.filter((url) => url === id),
    [id],
  );

  await root.patch(`clients/${encodeURIComponent(id)}`, { revoked: true });
  bodyOf(await edge.call("/mcp", { token: tokens.access_token }), 401);
  assertPage(await ask(app), 400, /client_id/);
});

test("promise: A client_id can make the Worker fetch only a small document from a public host name over https.", async () => {
  fetched.length = 0;
  const hosts = [
    "192.0.2.1",
    "[2001:db8::1]",
    "3221225985",
    "0xc0.0x0.0x2.0x1",
    "localhost",
    "a.localhost",
    "localhost.",
    "printer.local",
    "db.internal",
    "intranet",
    "edge.test",
    "agent.example:8443",
    "a@agent.example",
    "agent.example%2e",
  ];
  const ids = [
    ...hosts.map((host) => `https://${host}/c.json`),
    "http://agent.example/c.json",
    "https://agent.example",
    "https://agent.example/",
    "https://agent.example/a/%2E./c",
    "https://agent.example/c#x",
    `https://agent.example/${"c".repeat(200)}`,
  ];
  for (const client_id of ids) assertPage(await ask(new App(edge, { client_id })), 400, /client_id/);
  assert.deepEqual(fetched, []);

  const good = publish();
  const apps = [
    publish({}, { status: 302, headers: { location: good.credentials.client_id } }),
    publish({ client_id: good.credentials.client_id }),
    publish({ padding: "x".repeat(9000) }),
    publish({ redirect_uris: [] }),
    publish({}, { status: 500 }),
  ];
  for (const app of apps) assertPage(await ask(app), 400, /metadata document/);
  assert.deepEqual(
    fetched,
    apps.map((app) => app.credentials.client_id),
  );

  const one = new Visitor(edge, "192.0.2.2");
  assert.deepEqual(countStatuses(await atOnce(12, () => ask(publish(), {}, one))), { 200: 10, 429: 2 });
});

test("a document that never comes is given up on", async () => {
  const app = publish();
  documents.set(
    app.credentials.client_id,
    () => new Response(new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from("{")) })),
  );
  assertPage(await ask(app), 400, /within 5 seconds/);
});

test("a changed document holds once its max-age is over", async () => {
  const app = publish({}, { headers: { "cache-control": "max-age=120" } });
  await allow(browser, app);
  documents.set(app.credentials.client_id, () =>
    Response.json({ ...app.credentials, redirect_uris: ["https://moved.test/cb"] }),
  );
  assert.ok(answerAtApp(await ask(app)).code);
  await edge.probe.advanceClock(121);
  assertPage(await ask(app), 400, /redirect_uri/);
  assertPage(await ask(app, { redirect_uri: "https://moved.test/cb" }), 200, /moved\.test/);
});

test("an unused registration expires and a used one stays, until its way is closed", async () => {
  const [unused, used] = [await registered(), await registered({ token_endpoint_auth_method: "none" })];
  const tokens = bodyOf(await used.trade(await allow(browser, used)));
  await edge.probe.advanceClock(86_500);
  await edge.cron();
  assertPage(await ask(unused), 400, /client_id/);
  const later = bodyOf(await used.refresh(tokens));
  await edge.probe.configure({ ...SETTINGS, CLIENT_REGISTRATION: ["metadata"] });
  assertTokenError(await used.refresh(later), 401, "invalid_client");
  assert.equal(bodyOf(await edge.call("/.well-known/openid-configuration")).registration_endpoint, undefined);
});
