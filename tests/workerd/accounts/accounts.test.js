import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { decodeJwt } from "jose";
import { ADMIN_CLIENT, bodyOf, FRONTEND } from "../../support/client.js";
import {
  assertApiError,
  assertBadCredentials,
  assertEnded,
  assertPasses,
  assertRevoked,
} from "../../support/expect.js";
import { atOnce, countRows, countStatuses, edgeForFile } from "../../support/fixtures.js";
import { Management, PASSWORD, unique } from "../../support/management.js";

const edge = await edgeForFile({ quickHashes: false });
const root = await Management.signIn(edge);

for (const [kind, client, create] of [
  ["user", FRONTEND, (fields) => root.newUser(fields)],
  ["admin", ADMIN_CLIENT, (fields) => root.newAdmin(fields)],
]) {
  const table = `${kind}s`;
  const extraRole = `extra-${kind}`;
  await root.create("roles", { name: extraRole, kind });

  describe(table, () => {
    test("create, read, change and delete", async () => {
      const created = await root.create(table, { identity: " Żaneta@Example.test ", password: PASSWORD });
      const { id, created_at, updated_at, ...rest } = created;
      assert.deepEqual(rest, { kind, identity: "Żaneta@Example.test", roles: [kind], status: "active" });
      assert.match(id, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
      assert.equal(updated_at, created_at);
      const path = `${table}/${id}`;
      assert.deepEqual(await root.get(path), created);

      const renamed = await root.patch(path, { identity: "renamed" });
      assert.deepEqual({ ...renamed, updated_at }, { ...created, identity: "renamed" });
      assertBadCredentials(await edge.trySignIn({ ...client, username: created.identity, password: PASSWORD }));
      const { access_token } = await edge.signIn({ ...client, username: "renamed", password: PASSWORD });
      assert.equal(decodeJwt(access_token).uid, id);

      await root.delete(path);
      for (const [method, json] of [["GET"], ["PATCH", { status: "active" }], ["DELETE"]]) {
        assertApiError(await root.send(method, path, json), 404);
      }
      assert.equal(await countRows(edge, `${kind}_roles WHERE owner_id = ?`, id), 0);
    });

    test("an identity is unique whatever its case or composition, even when two ask at once", async () => {
      const answers = await atOnce(3, () => root.send("POST", table, { identity: "émile", password: PASSWORD }));
      assert.deepEqual(countStatuses(answers), { 201: 1, 409: 2 });
      const identity = " ÉMILE".normalize("NFD");
      assertApiError(await root.send("POST", table, { identity, password: PASSWORD }), 409);
      const other = await create();
      assertApiError(await root.send("PATCH", other.path, { identity, status: "inactive" }), 409);
      assert.equal((await root.get(other.path)).status, "active");
    });

    const endings = {
      deactivating: ({ path }) =>
        root.patch(path, { status: "inactive" }).then(() => root.patch(path, { status: "active" })),
      deleting: ({ path }) => root.delete(path),
      "setting a password": ({ path }) => root.patch(path, { password: "another password" }),
      "ending all sessions": ({ path }) => root.delete(`${path}/sessions`),
    };
    for (const [name, end] of Object.entries(endings)) {
      test(`${name} ends the account's tokens for good`, async () => {
        const account = await create();
        const logins = [await edge.signIn(account.credentials), await edge.signIn(account.credentials)];
        await assertPasses(edge, logins[0].access_token);
        await end(account);
        for (const tokens of logins) await assertEnded(edge, tokens, client);
      });
    }

    test("a new password works in the same second, and the old one does not", async () => {
      const { path, credentials } = await create();
      await root.patch(path, { password: "another password" });
      await assertPasses(edge, (await edge.signIn({ ...credentials, password: "another password" })).access_token);
      assertBadCredentials(await edge.trySignIn(credentials));
    });

    test("a role change voids the access tokens, and the next refresh carries the new roles", async () => {
      const { path, credentials } = await create();
      const tokens = await edge.signIn(credentials);
      assert.deepEqual(
        (await root.patch(path, { roles: [extraRole, kind] })).roles.toSorted(),
        [extraRole, kind].toSorted(),
      );
      await assertRevoked(edge, tokens.access_token);
      const headers = await assertPasses(edge, (await edge.refresh(tokens.refresh_token, client)).access_token);
      assert.deepEqual(headers["x-auth-roles"].split(",").toSorted(), [extraRole, kind].toSorted());
    });

    test("a change that changes nothing leaves the tokens alone", async () => {
      const { path, credentials, identity } = await create();
      const { access_token } = await edge.signIn(credentials);
      await root.patch(path, {});
      await root.patch(path, { identity, status: "active", roles: [kind] });
      await assertPasses(edge, access_token);
    });

    test("one login session can be listed and ended, through its own account only", async () => {
      const [account, stranger] = [await create(), await create()];
      const [ended, kept] = [
        await edge.signIn(account.credentials, { address: "192.0.2.7" }),
        await edge.signIn(account.credentials),
      ];
      const { sid } = decodeJwt(ended.access_token);
      const listed = await root.all(`${account.path}/sessions`, { limit: 1 });
      const { created_at, refreshed_at, expires_at, ...session } = listed.find(({ id }) => id === sid);
      assert.equal(listed.length, 2);
      assert.deepEqual(session, {
        id: sid,
        client_id: client.client_id,
        scopes: ["api"],
        address: "192.0.2.7",
        current: false,
      });
      assert.deepEqual([refreshed_at, expires_at], [created_at, created_at + 30 * 86400]);

      assertApiError(await root.send("DELETE", `${stranger.path}/sessions/${sid}`), 404);
      await assertPasses(edge, ended.access_token);
      await root.delete(`${account.path}/sessions/${sid}`);
      await assertEnded(edge, ended, client);
      await assertPasses(edge, kept.access_token);
    });
  });
}

test("a pending user can sign in once activated", async () => {
  const { path, credentials } = await root.newUser({ status: "pending" });
  assert.equal((await edge.trySignIn(credentials)).status, 401);
  await root.patch(path, { status: "active" });
  await edge.signIn(credentials);
});

test("two new passwords that differ at byte 73 never match", async () => {
  const { credentials } = await root.newUser({ password: `${"x".repeat(72)}a` });
  await edge.signIn(credentials);
  assertBadCredentials(await edge.trySignIn({ ...credentials, password: `${"x".repeat(72)}b` }));
  assertBadCredentials(await edge.trySignIn({ ...credentials, password: "x".repeat(72) }));
});

test("the longest identity and the most roles still give a token that passes", async () => {
  const roles = Array.from({ length: 21 }, (_, index) => `${index}`.padEnd(64, "r"));
  for (const name of roles) await root.create("roles", { name, kind: "user" });
  const { path, credentials, identity } = await root.newUser({
    identity: "😀".repeat(191),
    roles: ["user", ...roles.slice(2)],
  });
  const headers = await assertPasses(edge, (await edge.signIn(credentials)).access_token);
  assert.equal(decodeURIComponent(headers["x-auth-identity"]), identity);
  assertApiError(await root.send("PATCH", path, { roles }), 400, /20/);
});

test("bad input is named and changes nothing", async () => {
  const { path } = await root.newUser();
  const before = await root.all("users");
  const cases = [
    [{ identity: "  " }, /identity/i],
    [{ identity: "x".repeat(192) }, /191/],
    [{ identity: "two\nlines" }, /identity/i],
    [{ identity: 7 }, /identity/i],
    [{ password: "ééééééé" }, /8/],
    [{ password: "é".repeat(513) }, /1,?024/],
    [{ status: "deleted" }, /status|deleted/],
    [{ roles: "user" }, /roles/],
    [{ roles: ["user", "unheard-of"] }, /unheard-of/],
    [{ roles: ["admin"] }, /admin/],
    [{ password_hash: "x" }, /password_hash/],
    [{ id: "chosen" }, /id/],
  ];
  for (const [fields, cause] of cases) {
    const json = { identity: unique("bad"), password: PASSWORD, ...fields };
    assertApiError(await root.send("POST", "users", json), 400, cause);
    assertApiError(await root.send("PATCH", path, json), 400, cause);
  }
  assertApiError(await root.send("POST", "users", { identity: "no password" }), 400, /password/);
  assert.deepEqual(await root.all("users"), before);
});

test("bodies are JSON objects of at most 16 KiB", async () => {
  const post = (body) =>
    edge.call("/security/admin/users", {
      token: root.token,
      body,
      duplex: "half",
      headers: { "content-type": "application/json" },
    });
  const good = JSON.stringify({ identity: "from a file", password: PASSWORD });
  assertApiError(await post(good.slice(0, -1)), 400, /JSON/);
  assertApiError(await post(`["as an array","${PASSWORD}",null,null]`), 400);
  assertApiError(await post(good.replace("{", '{"identity":"twice",')), 400, /identity/);
  assertApiError(await post(Buffer.from(good.replace("file", "\xFF"), "latin1")), 400, /UTF-8/);
  assertApiError(await post(good.padEnd(16_385)), 413);
  assertApiError(await post(new Blob([good.padEnd(16_385)]).stream()), 413);
  bodyOf(await post(`\uFEFF${good}\r\n`), 201);
});
