// Runs the export queries of docs/dotkernel.md with MariaDB's own client, and imports what it prints.
import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { decodeJwt } from "jose";
import { phpHash } from "../cli/old-accounts.js";
import { newOperator } from "../cli/operator.js";
import { ADMIN_CLIENT } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { until } from "../support/until.js";

const DOCS = readFileSync(join(import.meta.dirname, "../../docs/dotkernel.md"), "utf8");
const DOCUMENTED_FLAGS = /^mariadb (.+) DATABASE </m.exec(DOCS)[1].split(" ");

const folder = mkdtempSync(join(tmpdir(), "edge-auth-mariadb-"));
const CONNECTION = ["--no-defaults", `--socket=${join(folder, "socket")}`];
let server;

before(async () => {
  const instance = [`--datadir=${join(folder, "data")}`, `--user=${userInfo().username}`];
  execFileSync("mariadb-install-db", ["--no-defaults", ...instance, "--skip-test-db"], { stdio: "pipe" });
  server = spawn("mariadbd", [...CONNECTION, ...instance, "--skip-networking", "--default-time-zone=+00:00"], {
    stdio: "ignore",
  });
  await until(() => spawnSync("mariadb", [...CONNECTION, "--execute=SELECT 1"]).status === 0, "MariaDB", 120_000);
});

after(async () => {
  if (server?.kill()) await once(server, "exit");
  rmSync(folder, { recursive: true, force: true });
});

function mariadb(flags, sql) {
  return execFileSync("mariadb", [...CONNECTION, ...flags], { input: sql });
}

function documentedQuery(heading, table) {
  const section = DOCS.split("\n### ").find((text) => text.startsWith(heading));
  return new RegExp(`^-- ${table}\\.sql\n[^]+?;$`, "m").exec(section)[0];
}

const ID = "58e0a7d7-eebc-11d8-9669-0800200c9a66";
const ADMIN_ID = "0a1b2c3d-4e5f-11ee-8c99-0242ac120002";
const AWKWARD_IDENTITY = String.raw`"Żaneta, 李😀"\x@example.test`;
const password = "old password";
const HASH = phpHash(password);

const VERSIONS = {
  v7: {
    key: "id",
    keyType: "UUID",
    link: ["user_id", "role_id"],
    literal: (id) => `'${id}'`,
    deletion: "UPDATE user SET status = 'deleted'",
  },
  v4: {
    key: "uuid",
    keyType: "BINARY(16)",
    link: ["userUuid", "roleUuid"],
    literal: (id) => {
      const [low, middle, high, ...rest] = id.split("-");
      return `X'${[high, middle, low, ...rest].join("")}'`;
    },
    deletion: "ALTER TABLE user ADD isDeleted BOOL NOT NULL DEFAULT 0; UPDATE user SET isDeleted = 1",
  },
};

function siteSql(name, { key, keyType, link, literal, deletion }) {
  const id = (number) => literal(`0000000${number}-0000-1000-8000-000000000000`);
  const tables = (kind, extra) => `
    CREATE TABLE ${kind} (${key} ${keyType} PRIMARY KEY, identity VARCHAR(191) UNIQUE, password VARCHAR(191),
      status VARCHAR(20), ${extra} VARCHAR(64), created DATETIME DEFAULT '2024-01-31 14:30:00', updated DATETIME);
    CREATE TABLE ${kind}_role (${key} ${keyType} PRIMARY KEY, name VARCHAR(30));
    CREATE TABLE ${kind}_roles (${link[0]} ${keyType}, ${link[1]} ${keyType});`;
  return `
    SET NAMES utf8mb4, sql_mode = 'NO_BACKSLASH_ESCAPES';
    CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name};
    ${tables("user", "hash")} ${tables("admin", "firstName")}
    CREATE TABLE oauth_clients (id INT, name VARCHAR(40), secret VARCHAR(100), redirect TEXT, revoked BOOL, isConfidential BOOL);
    INSERT INTO user (${key}, identity, password, status, hash) VALUES
      (${literal(ID)}, '${AWKWARD_IDENTITY}', '${HASH}', 'active', 'code1'),
      (${id(1)}, 'pending@example.test', '${HASH}', 'pending', 'code2'),
      (${id(2)}, 'gone@example.test', '${HASH}', 'active', 'code3');
    ${deletion} WHERE identity = 'gone@example.test';
    INSERT INTO user_role VALUES (${id(3)}, 'user'), (${id(4)}, 'guest');
    INSERT INTO user_roles VALUES (${literal(ID)}, ${id(3)}), (${literal(ID)}, ${id(4)});
    INSERT INTO admin (${key}, identity, password, status) VALUES
      (${literal(ADMIN_ID)}, 'owner', '${HASH}', 'active'), (${id(5)}, 'former', '${HASH}', 'inactive');
    INSERT INTO admin_role VALUES (${id(6)}, 'superuser');
    INSERT INTO admin_roles VALUES (${literal(ADMIN_ID)}, ${id(6)});
    INSERT INTO oauth_clients VALUES (1, 'frontend', '${HASH}', '/', 0, 0),
      (2, 'shop', '${phpHash("shop")}', '/', 0, 1), (3, 'retired', '${phpHash("retired")}', '/', 1, 1);`;
}

async function freshInstall(t) {
  const edge = await startEdge();
  t.after(() => edge.stop());
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  return { edge, operator };
}

for (const [name, version] of Object.entries(VERSIONS)) {
  test(`a ${name} site moves in with its passwords, ids, roles and statuses`, async (t) => {
    mariadb([], siteSql(name, version));
    const { edge, operator } = await freshInstall(t);
    for (const table of ["users", "admins", "clients"]) {
      const query = documentedQuery(`${table === "clients" ? "v7" : name} on MariaDB`, table);
      const file = operator.write(`${table}.jsonl`, mariadb([...DOCUMENTED_FLAGS, name], query));
      const { created, skipped } = await operator.json(["import", table, file]);
      assert.deepEqual([created, skipped], [2, table === "users" ? 1 : 0]);
    }

    const user = { client_id: "shop", client_secret: "shop", username: AWKWARD_IDENTITY, password };
    const { uid, sub, roles } = decodeJwt((await edge.signIn(user)).access_token);
    assert.deepEqual([uid, sub, roles.toSorted()], [ID, AWKWARD_IDENTITY, ["guest", "user"]]);
    assert.equal((await operator.json(["user", "show", ID])).created_at, Date.UTC(2024, 0, 31, 14, 30) / 1000);

    const admin = decodeJwt((await edge.signIn({ ...ADMIN_CLIENT, username: "owner", password })).access_token);
    assert.equal(admin.uid, ADMIN_ID);
    assert.ok(admin.roles.includes("superuser"));

    const errorOf = async (fields) => (await edge.trySignIn({ ...user, ...fields })).body.error;
    assert.equal(await errorOf({ username: "pending@example.test" }), "inactive_user");
    assert.equal(await errorOf({ username: "gone@example.test" }), "Invalid credentials.");
    assert.equal(await errorOf({ ...ADMIN_CLIENT, username: "former" }), "Invalid credentials.");
    assert.equal(await errorOf({ client_id: "retired", client_secret: "retired" }), "invalid_client");
  });
}

test("a plain SELECT * imports from v7, and from v4 points to the query", async (t) => {
  const { edge, operator } = await freshInstall(t);
  for (const [name, version] of Object.entries(VERSIONS)) {
    mariadb([], siteSql(`plain_${name}`, version));
    const flags = ["--batch", "--raw", "--default-character-set=utf8mb4", `plain_${name}`];
    operator.write(`${name}.tsv`, mariadb(flags, "SELECT * FROM user"));
  }
  await operator.fails(["import", "users", "v4.tsv"], /id is binary\. Use the export query/);
  assert.equal((await operator.json(["import", "users", "v7.tsv"])).created, 2);
  assert.equal(decodeJwt((await edge.signIn({ username: AWKWARD_IDENTITY, password })).access_token).uid, ID);
});
