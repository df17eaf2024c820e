import assert from "node:assert/strict";
import { test } from "node:test";
import { assertApiError } from "../../support/expect.js";
import { edgeForFile, withNumbers } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const edge = await edgeForFile();
const root = await Management.signIn(edge);
await edge.sql(`${withNumbers(120)} INSERT INTO users (id, identity, identity_key, password_hash, status, created_at, updated_at)
  SELECT 'id-' || n, printf('listed-%03d', n), printf('listed-%03d', n), 'x', 'active', 0, 0 FROM numbers`);

const found = async (search) => (await root.all("users", { search, limit: 1 })).map(({ identity }) => identity);

test("pages hold 50 rows by default, in order, each row once", async () => {
  const pages = await root.pages("users");
  assert.deepEqual(
    pages.map((page) => page.length),
    [50, 50, 21],
  );
  const identities = pages.flat().map(({ identity }) => identity);
  assert.deepEqual(identities, [...new Set(identities)].toSorted());
});

test("a full last page has no cursor", async () => {
  assert.deepEqual(
    (await root.pages("users", { search: "listed", limit: 60 })).map((page) => page.length),
    [60, 60],
  );
});

test("every list pages", async () => {
  await root.newAdmin();
  await root.create("scopes", { name: "second" });
  for (const table of ["admins", "clients", "roles", "scopes", "audit"]) {
    const { items } = await root.get(table);
    assert.ok(items.length > 1);
    assert.deepEqual(
      await root.pages(table, { limit: 1 }),
      items.map((item) => [item]),
    );
  }
});

test("search is a prefix, in any case, and its text stays text", async () => {
  const long = "ż".repeat(100);
  for (const identity of ["50%_off", "50 of them", "O'Hara", `${long}😀`]) await root.newUser({ identity });
  assert.deepEqual(await found("50%"), ["50%_off"]);
  assert.deepEqual(await found("50_"), []);
  assert.deepEqual(await found("*"), []);
  assert.deepEqual(await found("o'h"), ["O'Hara"]);
  assert.deepEqual(await found("Hara"), []);
  assert.deepEqual(await found(long.toUpperCase()), [`${long}😀`]);
});

test("a cursor still works when its row has gone", async () => {
  const first = await root.get("users?search=listed&limit=2");
  await root.delete(`users/${first.items[1].id}`);
  const second = await root.get(`users?search=listed&limit=1&cursor=${encodeURIComponent(first.next_cursor)}`);
  assert.equal(second.items[0].identity, "listed-003");
});

test("a bad query parameter is named", async () => {
  for (const query of ["limit=0", "limit=201", "limit=ten", "limit=1&limit=2", "cursor=%FF", "page=2"]) {
    assertApiError(await root.send("GET", `users?${query}`), 400, new RegExp(`${query.split("=")[0]}|UTF-8`));
  }
});
