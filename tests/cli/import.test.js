import assert from "node:assert/strict";
import { after, test } from "node:test";
import { decodeJwt } from "jose";
import { startEdge } from "../support/edge.js";
import { phpHash, uuid } from "./old-accounts.js";
import { Operator } from "./operator.js";

const edge = await startEdge({ probe: true });
const operator = new Operator();
after(() => edge.stop());
after(() => operator.remove());
await operator.logIn(edge.url);

const password = "old password";
const HASH = phpHash(password);
const INSERTING = { on: "d1", sql: "INSERT.* INTO users" };

/** A file of `count` users named PREFIX-N, enough for several batches. */
function manyUsers(prefix, count, lastRows = "") {
  const rows = Array.from({ length: count }, (_, index) => `${prefix}-${index},${HASH}\n`);
  return operator.write(`${prefix}.csv`, `identity,password\n${rows.join("")}${lastRows}`);
}

async function stored(prefix) {
  const [{ count }] = await edge.sql("SELECT count(*) AS count FROM users WHERE identity LIKE ?", `${prefix}-%`);
  return count;
}

test("good rows go in, bad ones are named by line, and a second run changes nothing", async () => {
  const rows = [
    "Our users",
    "id;identity;password;status;roles",
    `${uuid(1)};zoë@example.test;${HASH};active;user`,
    `${uuid(2)};plain@example.test;hunter2-hunter2;active;user`,
    `${uuid(3)};gone@example.test;${HASH};deleted;user`,
    "",
    `${uuid(4)};costly@example.test;${HASH.replace("04", "20")};active;user`,
    `${uuid(5)};editor@example.test;${HASH};active;editor`,
    `${uuid(6)};TEST@dotkernel.com;${HASH};active;user`,
  ];
  const file = operator.write("mixed.csv", Buffer.from(rows.join("\r\n"), "latin1"));
  await operator.fails(["import", "users", file], /mixed\.csv:3: .*--encoding.*\nNothing was imported/);
  const command = ["import", "users", file, "--encoding", "windows-1252"];

  const dry = await operator.run([...command, "--dry-run"]);
  assert.equal(dry.stdout, "Dry run, nothing was changed: 1 to create, 0 unchanged, 1 skipped as deleted, 4 failed.\n");
  const real = await operator.run(command);
  assert.deepEqual([real.code, real.stdout], [1, "1 created, 0 unchanged, 1 skipped as deleted, 4 failed.\n"]);
  assert.match(
    real.stderr,
    /^mixed\.csv:4: .*hash.*\nmixed\.csv:7: .*cost.*\nmixed\.csv:8: .*editor.*\nmixed\.csv:9: .*identity.*\n$/,
  );
  assert.deepEqual([dry.code, dry.stderr], [1, real.stderr]);
  assert.doesNotMatch(real.stderr, /hunter2/);

  const { access_token } = await edge.signIn({ username: "zoë@example.test", password });
  assert.equal(decodeJwt(access_token).uid, uuid(1));
  await edge.signIn();

  await operator.json(["role", "create", "editor", "--kind", "user"]);
  const again = JSON.parse((await operator.run([...command, "--json"])).stdout);
  assert.deepEqual(
    { ...again, problems: again.problems.map(({ line }) => line) },
    { dry_run: false, created: 1, unchanged: 1, skipped: 1, failed: 3, problems: [4, 7, 9] },
  );
});

test("an empty export is 0 rows, and an account may be called null", async () => {
  const { code, stdout } = await operator.run(["import", "clients", operator.write("clients.jsonl", "")]);
  assert.match(stdout, /^0 rows/);
  assert.equal(code, 0);

  await operator.json([
    "import",
    "users",
    operator.write("a.jsonl", JSON.stringify({ identity: "null", password: HASH })),
  ]);
  await edge.signIn({ username: "null", password });
});

test("a dry run finds a collision between batches", async () => {
  const file = manyUsers("dry", 1100, `DRY-0,${HASH}\n`);
  const { stdout } = await operator.fails(
    ["import", "users", file, "--dry-run"],
    /dry\.csv:1102: Line 2 has the same identity/,
  );
  assert.match(stdout, /1100 to create/);
  assert.equal(await stored("dry"), 0);
});

test("a fault at the end of the file stops the import before it begins", async () => {
  const file = manyUsers("late", 1100, Buffer.from([0xe9]).toString() + `,${HASH}\n`);
  await operator.fails(["import", "users", file], /late\.csv:1102: the identity is not UTF-8/);
  assert.equal(await stored("late"), 0);
});

test("an interrupted import is finished by running it again", async () => {
  const command = ["import", "users", manyUsers("cut", 1100)];
  await edge.probe.reset();
  await edge.probe.inject({ ...INSERTING, effect: "hold", after: true, skip: 1 });
  const { child, done } = operator.spawn(command);
  await edge.probe.untilHeld();
  child.kill("SIGINT");
  await done;
  await edge.probe.heal();

  const before = await stored("cut");
  assert.ok(before > 0 && before < 1100, `${before} rows were in`);
  const { created, unchanged, failed } = await operator.json(command);
  assert.deepEqual([created, unchanged, failed, await stored("cut")], [1100 - before, before, 0, 1100]);
});

test("a write that fails after it was applied is retried without harm", async () => {
  await edge.probe.inject({ ...INSERTING, effect: "error", message: "D1 is overloaded", after: true, times: 1 });
  const { created, unchanged } = await operator.json(["import", "users", manyUsers("retry", 600)]);
  assert.ok(unchanged > 0);
  assert.deepEqual([created + unchanged, await stored("retry")], [600, 600]);
});

test("an import outlasts its access token", async () => {
  const { refreshToken } = operator.storedLogin();
  await edge.probe.reset();
  await edge.probe.inject({ ...INSERTING, effect: "hold", times: 1 });
  const result = operator.json(["import", "users", manyUsers("long", 1100)]);
  await edge.probe.untilHeld();
  await edge.probe.advanceClock(86_401);
  await edge.probe.heal();
  assert.equal((await result).created, 1100);
  assert.notEqual(operator.storedLogin().refreshToken, refreshToken);
});

test("a wrong command line is a usage error", async () => {
  await operator.fails(["import", "users", "absent.csv"], /no file absent\.csv/, { code: 2 });
  await operator.fails(["import", "users", "."], /not a plain file/, { code: 2 });
  await operator.fails(["import", "people", "a.csv"], /users, admins, clients/, { code: 2 });
  await operator.fails(["import", "users", "a.csv", "--encoding", "ansi"], /windows-1252/, { code: 2 });
});
