// What the console reads: counts, identities in the audit trail, and the settings in force.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertApiError } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const ROUTES = [{ path: "/*", allow: ["editor"] }];
const edge = await edgeForFile({ settings: { ROUTES } });
const root = await Management.signIn(edge);

test("sign-ins and failures are summed for each step", async () => {
  const hour = Math.floor(Date.now() / 3_600_000) * 3600 - 5 * 3600;
  const rows = [
    [0, "sign_in", 1],
    [3599, "sign_in", 4],
    [10, "sign_in_failed", 7],
    [20, "user_created", 1],
    [7200, "sign_in_failed", 2],
    [-1, "sign_in", 1],
  ];
  for (const [after, action, count] of rows)
    await edge.sql("INSERT INTO audit_events (at, action, count) VALUES (?, ?, ?)", hour + after, action, count);
  const { items } = await root.get(`audit/counts?step=3600&since=${hour}`);
  assert.deepEqual(items.slice(0, -1), [
    { at: hour, sign_ins: 5, failures: 7 },
    { at: hour + 7200, sign_ins: 0, failures: 2 },
  ]);
  assertApiError(await root.send("GET", "audit/counts?step=3600&since=0"), 400, /100 steps/);
});

test("an event names its accounts by identity while they exist", async () => {
  const user = await root.newUser();
  const created = async () => (await root.all("audit", { target: `user:${user.id}`, action: "user_created" }))[0];
  assert.deepEqual([(await created()).actor_identity, (await created()).target_identity], ["admin", user.identity]);
  await root.delete(user.path);
  assert.equal((await created()).target_identity, undefined);
});

test("the settings show the rules and the warnings, to a superuser only, and no secret", async () => {
  const settings = await root.get("settings");
  assert.deepEqual([settings.routes[0].allow, settings.features.browser], [["editor"], false]);
  assert.match(settings.doubts[0].message, /editor/);
  assert.ok(!JSON.stringify(settings).includes(edge.settings.TOKEN_SECRET));
  const admin = await Management.signIn(edge, (await root.newAdmin()).credentials);
  for (const path of ["settings", "audit/counts"]) assertApiError(await admin.send("GET", path), 403);
});
