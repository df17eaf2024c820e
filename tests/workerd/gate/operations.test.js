import assert from "node:assert/strict";
import { after, test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf, USER } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";

const edge = await startEdge({ probe: true, settings: { REFRESH_GRACE: "0" } });
after(() => edge.stop());
const pair = await edge.signIn();
const token = pair.access_token;
const { uid } = decodeJwt(token);

let markers = 0;
/** The lines that `action` caused. Lines arrive in order, so a refusal before and after fences them in. */
async function linesOf(action) {
  const marker = async () => {
    const path = `/marker/${markers++}`;
    await edge.call(path);
    return edge.logs.indexOf(await edge.logged({ path }));
  };
  const start = await marker();
  await action();
  const end = await marker();
  return edge.logs.slice(start + 1, end);
}

async function assertOneLine(action, expected) {
  const lines = await linesOf(action);
  assert.equal(lines.length, 1, JSON.stringify(lines));
  assert.partialDeepStrictEqual(lines[0], expected);
  assert.match(lines[0].level, /^(info|warn|error)$/);
  assert.match(lines[0].request_id, /^[\w-]{16,}$/);
  return lines[0];
}

test("each refusal is one line with its own cause", async () => {
  const refused = { event: "refused", method: "GET", path: "/admin/x" };
  const lines = [
    await assertOneLine(() => edge.call("/admin/x"), { ...refused, status: 401 }),
    await assertOneLine(() => edge.call("/admin/x", { token: "nonsense" }), { ...refused, status: 401 }),
    await assertOneLine(() => edge.call("/admin/x", { token }), { ...refused, status: 403, account_id: uid }),
    await assertOneLine(() => edge.trySignIn({ password: "mistyped-password" }), { event: "refused", status: 400 }),
  ];
  assert.equal(new Set(lines.map(({ cause }) => cause).filter(Boolean)).size, lines.length);
  assert.equal(new Set(lines.map(({ request_id }) => request_id)).size, lines.length);
});

test("each token event is one line that names the account and the login session", async () => {
  let issued;
  const line = await assertOneLine(async () => (issued = await edge.signIn()), { event: "token_issued" });
  const session = { account_id: uid, client_id: "frontend", session_id: decodeJwt(issued.access_token).sid };
  assert.partialDeepStrictEqual(line, session);
  await assertOneLine(() => edge.refresh(issued.refresh_token), { event: "token_refreshed", ...session });
  assert.partialDeepStrictEqual(await linesOf(() => edge.tryRefresh(issued.refresh_token)), [
    { event: "token_reuse", account_id: uid, session_id: session.session_id },
    { event: "refused", status: 401 },
  ]);

  const other = (await edge.signIn()).access_token;
  await assertOneLine(() => edge.logout(other), {
    event: "session_ended",
    account_id: uid,
    session_id: decodeJwt(other).sid,
  });
});

test("a storage failure is logged as a fault", async (t) => {
  t.after(() => edge.probe.heal());
  await edge.probe.inject({ on: "d1", effect: "error" });
  const line = await assertOneLine(() => edge.trySignIn(), { event: "fault", level: "error", status: 503 });
  assert.ok(line.cause);
});

test("a path stays text in its line, and the query is left out", async () => {
  const path = "/a%0A%22,%22event%22:%22allowed";
  await assertOneLine(() => edge.call(`${path}?key=query-secret`), { event: "refused", path });
});

test("allowed requests are logged only with LOG_ALLOWED, under the id that the origin gets", async () => {
  assert.deepEqual(await linesOf(() => edge.call("/users/1", { token })), []);
  await edge.restart({ LOG_ALLOWED: "true" });
  const line = await assertOneLine(() => edge.call("/users/1", { token }), {
    event: "allowed",
    status: 200,
    account_id: uid,
  });
  assert.equal(line.request_id, edge.origin.requests.at(-1).headers["x-request-id"]);
});

test("everything logged so far is JSON, and holds no secret", () => {
  assert.equal(edge.output.filter(Boolean).length, edge.logs.length);
  const { TOKEN_SECRET, ORIGIN_SECRET } = edge.settings;
  const secrets = [
    token.split(".")[2],
    "ear1_",
    "mistyped-password",
    `"${USER.password}"`,
    "query-secret",
    TOKEN_SECRET,
    ORIGIN_SECRET,
  ];
  assert.deepEqual(
    secrets.filter((secret) => edge.output.join().includes(secret)),
    [],
  );
});

const HEALTHY = { database: "ok", refresh_tokens: "ok", signing_key: "ok" };

test("health needs no token, is not cached and does not call the origin", async () => {
  const earlier = edge.origin.requests.length;
  const answer = await edge.call("/security/health");
  assert.deepEqual(bodyOf(answer), { status: "ok", checks: HEALTHY });
  assert.equal(answer.headers.get("cache-control"), "no-store");
  assert.equal(edge.origin.requests.length, earlier);
});

for (const [on, check] of [
  ["d1", "database"],
  ["kv", "refresh_tokens"],
]) {
  test(`health is 503 while ${on} fails, and recovers`, async () => {
    await edge.restart();
    await edge.probe.inject({ on, effect: "error" });
    const failing = { status: "unavailable", checks: { ...HEALTHY, [check]: "failing" } };
    assert.deepEqual(bodyOf(await edge.call("/security/health"), 503), failing);
    await edge.probe.heal();
    await edge.probe.advanceClock(60);
    assert.equal((await edge.call("/security/health")).status, 200);
  });
}

test("health is 503 before the migrations have run", async (t) => {
  const empty = await startEdge({ migrate: false });
  t.after(() => empty.stop());
  assert.equal(bodyOf(await empty.call("/security/health"), 503).checks.database, "failing");
});

test("with a bad setting, health and guest routes are 500 and the log names it", async () => {
  await edge.restart({ ORIGIN_SECRET: undefined });
  const earlier = edge.origin.requests.length;
  for (const path of ["/security/health", "/public/x"]) assert.equal((await edge.call(path)).status, 500);
  assert.match((await edge.logged({ event: "bad_setting" })).cause, /ORIGIN_SECRET/);
  assert.equal(edge.origin.requests.length, earlier);
});
