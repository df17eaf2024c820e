// Runs the export queries of docs/dotkernel.md with each database's own client, and imports what it prints.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { decodeJwt } from "jose";
import { phpHash } from "../cli/old-accounts.js";
import { newOperator } from "../cli/operator.js";
import { ADMIN_CLIENT } from "../support/client.js";
import { edgeForTest } from "../support/fixtures.js";
import { startMariadb, startPostgres } from "./databases.js";

const DOCS = readFileSync(join(import.meta.dirname, "../../docs/dotkernel.md"), "utf8");

const mariadb = await startMariadb();
after(() => mariadb.stop());
const postgres = await startPostgres();
after(() => postgres.stop());

/** From the first of these sections that has one. */
function documentedQuery(headings, table) {
  const sections = headings.map((heading) => DOCS.split("\n### ").find((text) => text.startsWith(heading)));
  return new RegExp(`^-- ${table}\\.sql\n[^]+?;$`, "m").exec(sections.join("\n"))[0];
}

const ID = "58e0a7d7-eebc-11d8-9669-0800200c9a66";
const ADMIN_ID = "0a1b2c3d-4e5f-11ee-8c99-0242ac120002";
const AWKWARD_IDENTITY = String.raw`"Żaneta, 李😀"\x@example.test`;
const password = "old password";
const HASH = phpHash(password);

const ON_MARIADB = {
  server: mariadb,
  flags: /^mariadb (.+) DATABASE </m.exec(DOCS)[1].split(" "),
  preamble: "SET NAMES utf8mb4, sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES';",
  timeType: "DATETIME",
  wordType: "VARCHAR(30)",
};
const BINARY_IDS = { ...ON_MARIADB, key: "uuid", keyType: "BINARY(16)", link: ["userUuid", "roleUuid"] };
const TEXT_IDS = { key: "id", keyType: "UUID", link: ["user_id", "role_id"], literal: (id) => `'${id}'` };
const BY_FLAG = `ALTER TABLE "user" ADD isDeleted BOOL NOT NULL DEFAULT 0; UPDATE "user" SET isDeleted = 1`;
const BY_STATUS = `UPDATE "user" SET status = 'deleted'`;

const inPlainOrder = (id) => `X'${id.replaceAll("-", "")}'`;
function inTimeOrder(id) {
  const [low, middle, high, ...rest] = id.split("-");
  return `X'${[high, middle, low, ...rest].join("")}'`;
}

const SITES = {
  "v4 on MariaDB": { ...BINARY_IDS, literal: inTimeOrder, deletion: BY_FLAG },
  "v5 on MariaDB": { ...BINARY_IDS, literal: inPlainOrder, deletion: BY_FLAG, borrows: ["v6 on MariaDB"] },
  "v6 on MariaDB": { ...BINARY_IDS, literal: inPlainOrder, deletion: BY_STATUS },
  "v7 on MariaDB": { ...ON_MARIADB, ...TEXT_IDS, deletion: BY_STATUS },
  "v7 on PostgreSQL": {
    ...TEXT_IDS,
    server: postgres,
    flags: [.../^psql (.+) --file /m.exec(DOCS)[1].split(" "), "--dbname"],
    // An enum type is the harder case: it needs the casts in the queries.
    preamble: `CREATE TYPE word AS ENUM ('active', 'pending', 'inactive', 'deleted', 'user', 'guest', 'admin', 'superuser');`,
    timeType: "TIMESTAMP(0)",
    wordType: "word",
    deletion: BY_STATUS,
  },
};

let databases = 0;

/** Gives the name of its database. */
function createSite({ server, preamble, timeType, wordType, key, keyType, link, literal, deletion }) {
  const id = (number) => literal(`0000000${number}-0000-1000-8000-000000000000`);
  const tables = (kind, extra) => `
    CREATE TABLE "${kind}" (${key} ${keyType} PRIMARY KEY, identity VARCHAR(191) UNIQUE, password VARCHAR(191),
      status ${wordType}, ${extra} VARCHAR(64), created ${timeType} DEFAULT '2024-01-31 14:30:00', updated ${timeType});
    CREATE TABLE ${kind}_role (${key} ${keyType} PRIMARY KEY, name ${wordType});
    CREATE TABLE ${kind}_roles (${link[0]} ${keyType}, ${link[1]} ${keyType});`;
  const name = `site_${++databases}`;
  server.create(name);
  server.sql(
    name,
    `${preamble} ${tables("user", "hash")} ${tables("admin", "firstName")}
    CREATE TABLE oauth_clients (id INT, name VARCHAR(40), secret VARCHAR(100), redirect TEXT, revoked BOOL);
    INSERT INTO "user" (${key}, identity, password, status, hash) VALUES
      (${literal(ID)}, '${AWKWARD_IDENTITY}', '${HASH}', 'active', 'code1'),
      (${id(1)}, 'pending@example.test', '${HASH}', 'pending', 'code2'),
      (${id(2)}, 'gone@example.test', '${HASH}', 'active', 'code3');
    ${deletion} WHERE identity = 'gone@example.test';
    INSERT INTO user_role VALUES (${id(3)}, 'user'), (${id(4)}, 'guest');
    INSERT INTO user_roles VALUES (${literal(ID)}, ${id(3)}), (${literal(ID)}, ${id(4)});
    INSERT INTO admin (${key}, identity, password, status) VALUES
      (${literal(ADMIN_ID)}, 'owner', '${HASH}', 'active'), (${id(5)}, 'former', '${HASH}', 'inactive');
    INSERT INTO admin_role VALUES (${id(6)}, 'superuser'), (${id(7)}, 'admin');
    INSERT INTO admin_roles VALUES (${literal(ADMIN_ID)}, ${id(6)}), (${id(5)}, ${id(6)}), (${id(5)}, ${id(7)});
    INSERT INTO oauth_clients VALUES (1, 'frontend', '${HASH}', '/', false),
      (2, 'shop', '${phpHash("shop")}', '/', false), (3, 'retired', '${phpHash("retired")}', '/', true);`,
  );
  return name;
}

async function freshInstall(t) {
  const edge = await edgeForTest(t);
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  return { edge, operator };
}

for (const [heading, site] of Object.entries(SITES)) {
  test(`${heading} moves in with its passwords, ids, roles and statuses`, async (t) => {
    const database = createSite(site);
    const { edge, operator } = await freshInstall(t);
    for (const table of ["users", "admins", "clients"]) {
      const query = documentedQuery([heading, ...(site.borrows ?? []), "Clients on MariaDB"], table);
      const file = operator.write(table, site.server.client([...site.flags, database], query));
      const { created, skipped } = await operator.json(["import", table, file, "--update"]);
      assert.deepEqual([created, skipped], [2, table === "users" ? 1 : 0]);
    }

    const user = { client_id: "shop", client_secret: "shop", username: AWKWARD_IDENTITY, password };
    const { uid, sub, roles } = decodeJwt((await edge.signIn(user)).access_token);
    assert.deepEqual([uid, sub, roles.toSorted()], [ID, AWKWARD_IDENTITY, ["guest", "user"]]);
    assert.equal((await operator.json(["user", "show", ID])).created_at, Date.UTC(2024, 0, 31, 14, 30) / 1000);

    const admin = decodeJwt((await edge.signIn({ ...ADMIN_CLIENT, username: "owner", password })).access_token);
    assert.deepEqual([admin.uid, admin.roles], [ADMIN_ID, ["admin"]]);

    const errorOf = async (fields) => (await edge.trySignIn({ ...user, ...fields })).body.error;
    assert.equal(await errorOf({ username: "pending@example.test" }), "inactive_user");
    assert.equal(await errorOf({ username: "gone@example.test" }), "Invalid credentials.");
    assert.equal(await errorOf({ ...ADMIN_CLIENT, username: "former" }), "Invalid credentials.");
    assert.equal(await errorOf({ client_id: "retired", client_secret: "retired" }), "invalid_client");
  });
}

test("a plain SELECT * imports from v7, and from v4 points to the query", async (t) => {
  const { edge, operator } = await freshInstall(t);
  for (const version of ["v4", "v7"]) {
    const flags = ["--batch", "--raw", "--default-character-set=utf8mb4", createSite(SITES[`${version} on MariaDB`])];
    operator.write(`${version}.tsv`, mariadb.client(flags, "SELECT * FROM user"));
  }
  await operator.fails(["import", "users", "v4.tsv"], /id is binary\. Use the export query/);
  assert.equal((await operator.json(["import", "users", "v7.tsv"])).created, 2);
  assert.equal(decodeJwt((await edge.signIn({ username: AWKWARD_IDENTITY, password })).access_token).uid, ID);
});
