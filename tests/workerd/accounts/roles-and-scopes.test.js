import assert from "node:assert/strict";
import { test } from "node:test";
import { assertApiError } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const edge = await edgeForFile();
const root = await Management.signIn(edge);

for (const [table, fields] of [
  ["roles", { kind: "client" }],
  ["scopes", {}],
]) {
  test(`${table}: create, read, change and delete`, async () => {
    const name = "orders:read";
    const path = `${table}/${encodeURIComponent(name)}`;
    assert.deepEqual(await root.create(table, { name, ...fields }), { name, ...fields, description: "" });
    assertApiError(await root.send("POST", table, { name, ...fields }), 409);
    const changed = { name, ...fields, description: `"; DROP TABLE roles; -- ż` };
    assert.deepEqual(await root.patch(path, { description: changed.description }), changed);
    assert.deepEqual(await root.get(`${table}/${name}`), changed);
    assert.deepEqual(await root.all(table, { search: "orders" }), [changed]);
    await root.delete(path);
    assertApiError(await root.send("GET", path), 404);
    assertApiError(await root.send("DELETE", path), 404);
  });

  test(`${table}: one in use cannot be deleted`, async () => {
    await root.create(table, { name: "used", ...fields });
    const client = await root.newClient({ [table]: ["used"] });
    assertApiError(await root.send("DELETE", `${table}/used`), 409);
    await root.delete(client.path);
    await root.delete(`${table}/used`);
  });

  test(`${table}: a name cannot carry a header's separators, and a description has a limit`, async () => {
    for (const name of ["", "a,admin", "a b", "a\n", "ż", "x".repeat(65)]) {
      assertApiError(await root.send("POST", table, { name, ...fields }), 400);
    }
    assertApiError(
      await root.send("POST", table, { name: "long", ...fields, description: "x".repeat(256) }),
      400,
      /255/,
    );
  });
}

test("built-in roles stay even when nobody holds them, and no role changes its kind", async () => {
  await edge.sql("DELETE FROM user_roles");
  for (const name of ["superuser", "admin", "user", "guest"])
    assertApiError(await root.send("DELETE", `roles/${name}`), 409);
  assertApiError(await root.send("POST", "roles", { name: "admin", kind: "user" }), 409);
  assertApiError(await root.send("PATCH", "roles/admin", { kind: "user" }), 400, /kind/);
});
