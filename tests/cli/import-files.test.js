// The reader of import files, without a Worker.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { readEntries, survey } from "../../cli/import/file.ts";
import { inBatches } from "../../cli/import/upload.ts";
import { phpHash, uuid } from "./old-accounts.js";
import { Operator } from "./operator.js";

const operator = new Operator();
after(() => operator.remove());

const HASH = phpHash("old password");
const HEADER = ["id", "identity", "password", "status", "isDeleted", "roles", "created"];
const CELLS = [
  [uuid(1), "zoë.šimek@example.test", HASH, "active", "0", "user,guest", "2024-01-31 14:30:00"],
  [uuid(2), "gone@example.test", HASH, "active", "1", "", ""],
  [uuid(3), "o'neil@example.test", HASH, "pending", "0", "", ""],
];
const EXPECTED = [
  {
    id: uuid(1),
    identity: "zoë.šimek@example.test",
    password_hash: HASH,
    status: "active",
    roles: ["guest", "user"],
    created_at: 1706711400,
  },
  "deleted",
  { id: uuid(3), identity: "o'neil@example.test", password_hash: HASH, status: "pending", roles: [] },
];

function delimited(rows, delimiter = ",") {
  const quote = (cell) => (cell.includes(delimiter) ? `"${cell}"` : cell);
  return rows.map((row) => `${row.map(quote).join(delimiter)}\n`).join("");
}

const ROWS = [HEADER, ...CELLS];
const CSV = delimited(ROWS);
const OBJECTS = CELLS.map((row) => Object.fromEntries(row.map((cell, index) => [HEADER[index], cell || null])));
const JSON_LINES = OBJECTS.map((object) => `${JSON.stringify(object)}\n`).join("");
const WINDOWS_1252 = Buffer.from(CSV.replace("š", "\x9a"), "latin1");
const respelled = (spellings) => delimited(ROWS.map((row) => row.map((cell) => spellings[cell] ?? cell)));

function fileOf(content, options) {
  return { path: join(operator.folder, operator.write("file", content)), table: "users", ...options };
}

async function read(content, options) {
  const file = fileOf(content, options);
  await survey(file);
  return Array.fromAsync(readEntries(file));
}

async function rowsOf(content, options) {
  return (await read(content, options)).map((entry) => entry.row ?? entry.cause ?? entry.kind);
}

describe("gives the same rows for", () => {
  const spellings = {
    "plain CSV": CSV,
    TSV: delimited(ROWS, "\t"),
    semicolons: `sep=;\n${delimited(ROWS, ";")}`,
    "psql's aligned table": `${delimited([HEADER], " | ")}---+---\n${delimited(CELLS, " | ")}(3 rows)\n`,
    "spaces around cells": CSV.replaceAll(/,(?!guest)/g, " , "),
    "a byte-order mark": `\uFEFF${CSV}`,
    "UTF-16LE with a mark": Buffer.from(`\uFEFF${delimited(ROWS, "\t")}`, "utf16le"),
    "UTF-16BE with a mark": Buffer.from(`\uFEFF${CSV}`, "utf16le").swap16(),
    "UTF-16LE without a mark": Buffer.from(CSV, "utf16le"),
    "UTF-16BE without a mark": Buffer.from(CSV, "utf16le").swap16(),
    CRLF: CSV.replaceAll("\n", "\r\n"),
    CR: CSV.replaceAll("\n", "\r"),
    "no last line end": CSV.trimEnd(),
    "a title": `Users of the 5" shop; exported, with care\n\n${CSV}`,
    "empty rows": CSV.replaceAll("\n", "\n\n,,,,,,\n"),
    "two joined files": `${delimited([HEADER, CELLS[0]])}\uFEFF${delimited([HEADER, CELLS[1], CELLS[2]])}`,
    "another header case": respelled({ identity: "IDENTITY", isDeleted: "Is Deleted", password: "Password_Hash" }),
    "another column order": delimited(ROWS.map((row) => row.toReversed())),
    "v4's name for the id": respelled({ id: "uuid", [uuid(1)]: uuid(1).toUpperCase() }),
    "the activation code": delimited(ROWS.map((row, index) => [index ? phpHash("code") : "hash", ...row])),
    "an index column and a trailing delimiter": delimited(
      ROWS.map((row, index) => [index ? `${index}` : "", ...row, ""]),
    ),
    "t and f": respelled({ 0: "f", 1: "t" }),
    "0.0 and 1.0": respelled({ 0: "0.0", 1: "1.0" }),
    "TRUE and FALSE": respelled({ 0: "FALSE", 1: "TRUE", active: "Active" }),
    NULL: respelled({ "": "NULL" }),
    "\\N": respelled({ "": "\\N" }),
    "a PostgreSQL array": respelled({ "user,guest": "{user,guest}" }),
    "a time zone": respelled({ "2024-01-31 14:30:00": "2024-01-31T16:30:00.250+02" }),
    "a time with slashes": respelled({ "2024-01-31 14:30:00": "2024/01/31 14:30" }),
    "Unix seconds": respelled({ "2024-01-31 14:30:00": "1706711400" }),
    "a JSON array": JSON.stringify(OBJECTS, null, 2),
    "JSON's own types": JSON.stringify(
      OBJECTS.map((row) => ({ ...row, isDeleted: row.isDeleted === "1", roles: row.roles?.split(",") ?? [null] })),
    ),
    "a wrapped array": JSON.stringify({ admins: [OBJECTS[0]], users: OBJECTS }),
    "JSON Lines": JSON_LINES,
    "JSON Lines from PowerShell": Buffer.from(`\uFEFF${JSON_LINES.replaceAll("\n", "\r\n\r\n")}`, "utf16le"),
  };
  for (const [name, content] of Object.entries(spellings)) {
    test(name, async () => assert.deepEqual(await rowsOf(content), EXPECTED));
  }

  test("a named code page", async () => {
    assert.deepEqual(await rowsOf(WINDOWS_1252, { encoding: "windows-1252" }), EXPECTED);
  });

  test("a column that is ignored by name", async () => {
    const content = delimited(ROWS.map((row, index) => [...row, index ? "1" : "Disabled"]));
    assert.deepEqual(await rowsOf(content, { ignoredColumns: ["disabled"] }), EXPECTED);
  });

  test("a harmless extra column, which is reported", async () => {
    const content = delimited(ROWS.map((row, index) => [...row, index ? "none" : "Remarks"]));
    assert.deepEqual(await rowsOf(content), EXPECTED);
    assert.deepEqual(await survey(fileOf(content)), { rows: 3, unknownColumns: ["Remarks"] });
  });
});

describe("finds 0 rows in", () => {
  const files = {
    "no bytes": "",
    "empty lines": "\r\n \n",
    "a byte-order mark alone": "\uFEFF",
    "PowerShell's empty file": Buffer.from("\uFEFF\r\n", "utf16le"),
    "a header alone": delimited([HEADER]),
    "psql's empty table": `${delimited([HEADER], " | ")}---+---\n(0 rows)\n`,
    "an empty array": "[ ]\n",
    "an aggregate over no rows": "NULL\n",
    "an empty list beside another table's": JSON.stringify({ admins: OBJECTS, users: [] }),
    "a wrapped aggregate over no rows": JSON.stringify({ users: null, admins: OBJECTS }),
  };
  for (const [name, content] of Object.entries(files)) {
    test(name, async () => assert.deepEqual(await read(content), []));
  }
});

test("in JSON, a word for no value is a name like any other", async () => {
  for (const word of ["null", "NULL", "Null", "\\N"]) {
    const [account] = await rowsOf(JSON.stringify({ identity: word, password: HASH, roles: [word] }));
    assert.deepEqual([account.identity, account.roles], [word, [word]]);
    for (const column of ["name", "id"]) {
      const [client] = await rowsOf(JSON.stringify([{ [column]: word, secret: HASH }]), { table: "clients" });
      assert.equal(client.id, word);
    }
  }
  assert.deepEqual(await rowsOf(JSON.stringify({ identity: null, password: HASH })), ["The identity is missing."]);
  assert.match((await rowsOf(`identity,password\nnull,${HASH}`))[0], /means no value.*as JSON/);
});

describe("refuses the whole file for", () => {
  const problems = [
    ["an unnamed code page", WINDOWS_1252, 2, /identity is not UTF-8.*--encoding windows-1252/],
    ["binary ids", Buffer.from(`uuid,identity,password\n\x11\xee\xc0,a,${HASH}\n`, "latin1"), 2, /id is binary/],
    ["rows below a wall of empty lines", "\n".repeat(70_000) + CSV, undefined, /too many empty lines/],
    ["no header", delimited(CELLS), undefined, /no header.*"identity" and "password"/],
    ["a row above the header", delimited([CELLS[0], HEADER, CELLS[2]]), undefined, /no header above the first row/],
    ["the activation code as the only hash", respelled({ password: "hash" }), undefined, /no header/],
    ["a workbook", Buffer.from("PK\x03\x04"), undefined, /Save the sheet as CSV/],
    ["gzip", gzipSync(CSV), undefined, /gzip/],
    ["a misspelt status", respelled({ status: "sttaus" }), 1, /no column "sttaus".*--ignore-column/],
    ["a column that may decide access", respelled({ isDeleted: "blocked" }), 1, /no column "blocked"/],
    ["two identity columns", respelled({ created: "username" }), 1, /"identity" and "username" both give/],
    ["a quote that never closes", CSV.replace("gone@", '"gone@'), 3, /never closes/],
    [
      "a quote that swallows a row",
      CSV.replace("gone@", '"gone@').replace("o'neil@example.test", 'x"'),
      3,
      /swallows the rows up to line 4/,
    ],
    ["broken JSON", JSON_LINES.replace('"gone@', "gone@"), 2, /not valid JSON/],
    ["JSON that is cut off", JSON_LINES.slice(0, -70), 3, /cut off/],
    ["text above JSON", `// users\n${JSON_LINES}`, 2, /Remove the lines above/],
    ["a repeated key", JSON_LINES.replace('"pending"', '"pending","status":"active"'), 3, /both give the status/],
    ["another table's list", JSON.stringify({ admins: OBJECTS }), undefined, /holds no users/],
    ["a row that looks like a wrapper", JSON.stringify({ tags: [], ...OBJECTS[0] }), undefined, /has the key "id"/],
    ["two lists", JSON.stringify({ old: OBJECTS, new: OBJECTS }), 1, /both "old" and "new"/],
  ];
  for (const [name, content, line, message] of problems) {
    test(name, () => assert.rejects(survey(fileOf(content)), { line, message }));
  }

  test("users offered as admins", () =>
    assert.rejects(survey(fileOf(CSV, { table: "admins" })), { message: /admins have no column "isDeleted"/ }));
});

describe("refuses only the row for", () => {
  const rows = [
    ["a plain password", { password: "hunter2-hunter2" }, /^The password is not a bcrypt or Argon2 hash\.$/],
    ["no identity", { identity: "NULL" }, /identity is missing/],
    ["an empty status", { status: "" }, /status is missing/],
    ["an unknown status", { status: "banned" }, /"banned" is not one of/],
    ["a hash in the wrong column", { status: HASH }, /status \(not shown\) is not/],
    ["an unclear flag", { isDeleted: "2" }, /neither true/],
    ["v4's bytes in hex", { id: "11eec0ffee0123456789abcdef012345" }, /byte order is unknown/],
    ["a numeric id", { id: "17" }, /"17" is not a UUID/],
    ["an ambiguous date", { created: "01/02/2024" }, /"01\/02\/2024" is not in the form/],
    ["a day that does not exist", { created: "2024-02-30" }, /is not in the form/],
    ["a spreadsheet's day number", { created: "44870.5" }, /is not in the form/],
    ["an enormous value", { identity: "a".repeat(9000) }, /too long/],
    ["an earlier row's id", { id: uuid(1) }, /Line 2 has the same id/],
    [
      "an earlier identity in another case and composition",
      { identity: "ZOE\u0308.ŠIMEK@example.test" },
      /Line 2 has the same identity/,
    ],
  ];
  for (const [name, changes, cause] of rows) {
    test(name, async () => {
      const good = { ...OBJECTS[2], id: uuid(9), identity: "other@example.test" };
      const bad = HEADER.map((column) => ({ ...good, ...changes })[column] ?? "");
      const [first, second, third] = await read(delimited([HEADER, CELLS[0], bad, CELLS[2]]));
      assert.deepEqual([first.row, second.line, third.row], [EXPECTED[0], 3, EXPECTED[2]]);
      assert.match(second.cause, cause);
    });
  }

  test("too few or too many cells", async () => {
    const [short, long] = await rowsOf(`identity,password,roles\na,${HASH}\nb,${HASH},user,guest\n`);
    assert.match(short, /only 2 of the header's 3 cells/);
    assert.match(long, /more than the header's 3 cells/);
  });

  test("a backslash that TSV may have doubled", async () => {
    const [single, double] = await rowsOf(`identity\tpassword\nCORP\\tom\t${HASH}\nCORP\\\\ann\t${HASH}\n`);
    assert.equal(single.identity, "CORP\\tom");
    assert.match(double, /two backslashes/);
  });
});

test("a spreadsheet's total is not taken for a deleted account", async () => {
  assert.match((await rowsOf(`${CSV}Total,,,,1,,\n`)).at(-1), /Total.*UUID/);
});

test("counts lines past titles, empty rows and cells of several lines", async () => {
  const lines = async (content) => (await read(content)).map((entry) => entry.line);
  const csv = `Title\r\n\r\nidentity,password,lastName\r\na,${HASH},"two\r\nlines"\r\n\r\nb,${HASH},x\r\n`;
  assert.deepEqual(await lines(csv), [4, 7]);
  assert.deepEqual(await lines(JSON.stringify(OBJECTS, null, 2)), [2, 11, 20]);
});

test("characters and line ends survive the borders between chunks", async () => {
  const identities = Array.from({ length: 4000 }, (_, index) => `${"李😀".repeat(index % 23)}${index}`);
  const csv = `identity,password\r\n${identities.map((identity) => `${identity},${HASH}\r\n`).join("")}`;
  const json = identities.map((identity) => `${JSON.stringify({ identity, password: HASH })}\r\n`).join("");
  for (const [text, firstLine] of [
    [csv, 2],
    [json, 1],
  ]) {
    for (const encoding of ["utf8", "utf16le"]) {
      const entries = await read(Buffer.from(text, encoding));
      assert.deepEqual(
        entries.map(({ line, row }) => [line, row.identity]),
        identities.map((identity, index) => [firstLine + index, identity]),
      );
    }
  }
});

test("batches of long rows stay under the endpoint's 1 MiB", async () => {
  const csv = `identity,password\n${Array.from({ length: 300 }, (_, index) => `${"李".repeat(4000)}${index},${HASH}\n`).join("")}`;
  const batches = await Array.fromAsync(inBatches(readEntries(fileOf(csv))));
  assert.equal(batches.flat().filter((entry) => entry.kind === "row").length, 300);
  for (const batch of batches) assert.ok(Buffer.byteLength(JSON.stringify(batch)) < 1024 * 1024);
});

test("a client's id is Dotkernel's name, not its row number", async () => {
  const csv = `id,name,secret,redirect,revoked,isconfidential\n1,shop,${HASH},/,t,f\n2,spa,NULL,/,f,f\n`;
  assert.deepEqual(await rowsOf(csv, { table: "clients" }), [
    { id: "shop", secret_hash: HASH, revoked: true },
    "The secret is missing.",
  ]);
});

test("a machine client keeps its permissions", async () => {
  const client = { id: "billing", secret_hash: HASH, signs_in: null, client_credentials: true, scopes: ["api"] };
  assert.deepEqual(await rowsOf(JSON.stringify(client), { table: "clients" }), [client]);
});

test("email is the identity, unless another column gives that", async () => {
  const account = { password_hash: HASH, identity: "ana" };
  const file = (header, ...rows) => [`${header},password`, ...rows.map((row) => `${row},${HASH}`)].join("\n");
  assert.deepEqual(await rowsOf(file("email", "ana")), [account]);
  assert.deepEqual(await rowsOf(file("E-mail,username", " a@example.test ,ana")), [
    { ...account, email: "a@example.test" },
  ]);
  assert.deepEqual(await rowsOf(file("identity,email", "ana,NULL")), [{ ...account, email: null }]);
  assert.deepEqual(await rowsOf(file("identity,email", ",a@example.test")), ["The identity is missing."]);
});
