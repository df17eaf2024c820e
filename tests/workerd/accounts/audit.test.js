import assert from "node:assert/strict";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { ADMIN, ADMIN_CLIENT, bodyOf, DEFAULT_ADDRESS, FRONTEND } from "../../support/client.js";
import { assertApiError } from "../../support/expect.js";
import { atOnce, countRows, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management, PASSWORD } from "../../support/management.js";

const edge = await edgeForFile({ probe: true, quickHashes: false });
const root = await Management.signIn(edge);
const ROOT = `admin:${bodyOf(await edge.call("/security/account", { token: root.token })).id}`;

/** The events that `action` added, oldest first, as `[action, actor, target]`. */
async function eventsOf(action) {
  const [latest] = (await root.get("audit?limit=1")).items;
  await action();
  const added = (await root.all("audit")).filter(({ id }) => id > latest.id).toReversed();
  for (const { address, at } of added) assert.ok(address === DEFAULT_ADDRESS && at >= latest.at);
  return added.map((event) => [event.action, event.actor, event.target]);
}

test("every management change is recorded with actor, target, address and time", async () => {
  const rows = {
    user: { identity: "audited", password: PASSWORD },
    admin: { identity: "audited", password: PASSWORD },
    client: { id: "audited" },
    role: { name: "audited", kind: "user" },
    scope: { name: "audited" },
  };
  for (const [kind, row] of Object.entries(rows)) {
    const change = row.name ? { description: "changed" } : row.id ? { introspect: true } : { status: "inactive" };
    let key;
    const events = await eventsOf(async () => {
      const created = await root.create(`${kind}s`, row);
      key = created.id ?? created.name;
      await root.patch(`${kind}s/${key}`, change);
      await root.delete(`${kind}s/${key}`);
    });
    assert.deepEqual(
      events,
      ["created", "updated", "deleted"].map((verb) => [`${kind}_${verb}`, ROOT, `${kind}:${key}`]),
    );
  }

  const [user, client] = [await root.newUser(), await root.newClient()];
  const events = await eventsOf(async () => {
    await root.delete(`${user.path}/throttle`);
    await root.delete(`${user.path}/sessions`);
    await root.send("POST", `${client.path}/secret`, {});
    await root.send("POST", "import", {
      users: [{ identity: "moved in", password_hash: bcrypt.hashSync(PASSWORD, 4) }],
    });
  });
  assert.deepEqual(events, [
    ["throttle_cleared", ROOT, `user:${user.id}`],
    ["sessions_ended", ROOT, `user:${user.id}`],
    ["client_secret_rotated", ROOT, `client:${client.id}`],
    ["import", ROOT, null],
  ]);
});

test("sign-ins, failures, reuse, revocations and password changes are recorded", async () => {
  const { id, credentials } = await root.newUser();
  const events = await eventsOf(async () => {
    await edge.trySignIn({ ...credentials, password: "not it" });
    const first = await edge.signIn(credentials);
    await edge.refresh((await edge.refresh(first.refresh_token)).refresh_token);
    await edge.tryRefresh(first.refresh_token);
    await edge.logout((await edge.signIn(credentials)).access_token);
    await edge.call("/oauth/revoke", { form: { ...FRONTEND, token: (await edge.signIn(credentials)).refresh_token } });
    const json = { current_password: PASSWORD, new_password: "another password" };
    await edge.call("/security/account/password", { token: (await edge.signIn(credentials)).access_token, json });
  });
  const afterSignIn = ["token_reuse", "session_ended", "session_ended", "password_changed"];
  assert.deepEqual(
    events.map(([action]) => action),
    ["sign_in_failed", ...afterSignIn.flatMap((action) => ["sign_in", action])],
  );
  assert.deepEqual([...new Set(events.map(([, , target]) => target))], [`user:${id}`]);
});

test("a change that was refused leaves no event", async () => {
  const events = await eventsOf(async () => {
    assertApiError(await root.send("POST", "scopes", { name: "api" }), 409);
    assertApiError(await root.send("DELETE", `admins/${ROOT.slice("admin:".length)}`), 409);
    assertApiError(await root.send("DELETE", "roles/unheard-of"), 404);
  });
  assert.deepEqual(events, []);
});

test("each filter selects what it names, across pages", async () => {
  await edge.probe.advanceClock(100);
  await edge.signIn({}, { address: "192.0.2.77" });
  const everything = await root.all("audit");
  const [{ at, target }] = everything;
  const filters = [
    [{ action: "sign_in" }, (event) => event.action === "sign_in"],
    [{ actor: ROOT }, (event) => event.actor === ROOT],
    [{ target }, (event) => event.target === target],
    [{ address: "192.0.2.77" }, (event) => event.address === "192.0.2.77"],
    [{ since: at - 1 }, (event) => event.at >= at - 1],
    [{ until: at - 1 }, (event) => event.at <= at - 1],
    [{ action: "sign_in", actor: ROOT }, (event) => event.action === "sign_in" && event.actor === ROOT],
  ];
  for (const [query, matches] of filters) {
    const expected = everything.filter(matches);
    assert.ok(expected.length > 0 && expected.length < everything.length);
    assert.deepEqual(await root.all("audit", { ...query, limit: 3 }), expected);
  }
  assertApiError(await root.send("GET", "audit?since=yesterday"), 400, /since/);
});

test("a flood of refused requests cannot fill the trail", async (t) => {
  const flooded = await edgeForTest(t, { probe: true, settings: { THROTTLE_ACCOUNT_FAILURES: "1000" } });
  // To the start of an hour, so that the whole flood falls within one.
  await flooded.probe.advanceClock(3600 - ((Date.now() / 1000) % 3600) + 1);
  await flooded.sql("UPDATE users SET password_hash = ?", bcrypt.hashSync(PASSWORD, 4));
  const ended = await flooded.signIn(ADMIN);
  await flooded.logout(ended.access_token);
  const before = await countRows(flooded, "audit_events");
  const failures = () =>
    flooded.sql(`SELECT count(*) AS rows, sum(count) AS events FROM audit_events WHERE action = 'sign_in_failed'`);

  await atOnce(20, () => flooded.trySignIn({ password: "not it" }));
  assert.deepEqual(await failures(), [{ rows: 1, events: 10 }]);

  for (let round = 0; round < 10; round++) {
    await flooded.call("/security/admin/users");
    await flooded.logout(ended.access_token);
    await flooded.tryRefresh("nonsense");
    await flooded.tryRefresh(ended.refresh_token, ADMIN_CLIENT);
    await flooded.call("/oauth/revoke", { form: { ...ADMIN_CLIENT, token: ended.access_token } });
  }
  assert.equal(await countRows(flooded, "audit_events"), before + 1);

  for (let block = 0; block < 22; block++) {
    await atOnce(10, (host) => flooded.trySignIn({ password: "not it" }, { address: `192.0.2.${block * 10 + host}` }));
  }
  assert.deepEqual(await failures(), [{ rows: 201, events: 230 }]);
});

test("an actor's events are what it did to itself and to others, once each and newest first", async () => {
  const admin = await root.newAdmin({ roles: ["superuser"] });
  const actor = await Management.signIn(edge, admin.credentials);
  await edge.trySignIn({ ...admin.credentials, password: "not it" });
  await actor.newUser();
  await edge.signIn(admin.credentials);
  const events = await root.all("audit", { actor: `admin:${admin.id}`, limit: 2 });
  assert.deepEqual(
    events.map(({ action }) => action),
    ["sign_in", "user_created", "sign_in"],
  );
});
