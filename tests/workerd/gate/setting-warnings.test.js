// Settings that parse, but do not say what their author meant.
import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { ADMIN } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { send } from "../../support/http.js";
import { assertRefused } from "../../support/refusals.js";
import { until } from "../../support/until.js";

const edge = await edgeForFile({ probe: true });
const user = (await edge.signIn()).access_token;
const admin = (await edge.signIn(ADMIN)).access_token;
const REST = { path: "/*", allow: ["user", "admin"] };
const forAdmins = (path, methods) => ({ path, methods, allow: ["admin"] });

const call = (line, token) => send(edge.url, line.split(" ")[1], { method: line.split(" ")[0], token });
const warnings = () => edge.logs.filter(({ event }) => event === "doubtful_setting");

async function restartWith(settings) {
  await edge.restart(settings);
  edge.logs.length = 0;
}

async function assertWarned(...words) {
  const line = await until(
    () => warnings().find(({ cause }) => words.every((word) => cause.includes(word))),
    `a warning about ${words}`,
    10_000,
  );
  assert.equal(line.level, "warn");
}

describe("a rule holds as it was meant", () => {
  /** The rule, what it closes to users, and what it leaves open. */
  const CASES = [
    [
      forAdmins("/express/:id/keys"),
      ["GET /express/7/keys", "GET /express/:id/keys", "GET /EXPRESS/7/keys/"],
      ["GET /express/7"],
    ],
    [forAdmins("/flask/<id>/keys"), ["GET /flask/7/keys"], ["GET /flask/7/name"]],
    [forAdmins("/typed/<int:id>/keys"), ["GET /typed/7/keys"], ["GET /typed/7/8/keys"]],
    [forAdmins("/next/[id]/keys"), ["GET /next/7/keys"], ["GET /next/7"]],
    [forAdmins("/plus/:rest+"), ["GET /plus/a", "GET /plus/a/b"], ["GET /plush"]],
    [forAdmins("/spread/[...rest]"), ["GET /spread/a/b"], ["GET /spreads/a"]],
    [forAdmins("/files/<path:rest>"), ["GET /files/a/b"], ["GET /filesystem"]],
    [forAdmins("/odata/$metadata"), ["GET /odata/$metadata"], ["GET /odata/people"]],
    [forAdmins("/any", ["ANY"]), ["GET /any", "POST /any", "PROPFIND /any"], []],
    [forAdmins("/all", ["GET", "ALL"]), ["GET /all", "DELETE /all"], []],
    [forAdmins("/dropped", ["DELTE"]), ["DELETE /dropped"], ["GET /dropped"]],
    [forAdmins("/swapped", ["PSOT"]), ["POST /swapped", "POST /swapped?_method=GET"], ["GET /swapped"]],
    [forAdmins("/doubled", ["GETT"]), ["GET /doubled"], ["POST /doubled"]],
    [forAdmins("/dav", ["PROPFIND"]), ["PROPFIND /dav"], ["GET /dav"]],
  ];
  const OPENING = [
    { path: "/open/:id", allow: ["guest"] },
    { path: "/opened", methods: ["ANY"], allow: ["guest"] },
  ];
  before(() => restartWith({ ROUTES: [...CASES.map(([rule]) => rule), ...OPENING, REST] }));

  for (const [{ path, methods }, closed, open] of CASES) {
    test(`${methods ?? "a rule for"} ${path}`, async () => {
      for (const line of closed) {
        await assertRefused(edge, () => call(line, user), 403);
        assert.equal((await call(line, admin)).status, 200, line);
      }
      for (const line of open) assert.equal((await call(line, user)).status, 200, line);
    });
  }

  test("but only where that is stricter", async () => {
    for (const line of ["GET /open/7", "GET /opened"]) await assertRefused(edge, () => call(line), 401);
    assert.equal((await call("GET /open/:id")).status, 200);
  });

  test("and the log names the rule and the mend", async () => {
    await assertWarned("/express/:id/keys", "{id}");
    await assertWarned("/flask/<id>/keys", "{id}");
    await assertWarned("ANY");
    await assertWarned("DELTE", "DELETE");
  });
});

test("promise: A misspelt rule can only take access away.", async () => {
  const slips = [
    ["/a/:id", undefined, "GET /a/7"],
    ["/a/[...rest]", undefined, "GET /a/b/c"],
    ["/a", ["ANY"], "GET /a"],
    ["/a", ["DELTE"], "DELETE /a"],
  ];
  for (const [path, methods, line] of slips) {
    for (const [first, rest] of [
      ["admin", "guest"],
      ["guest", "admin"],
    ]) {
      await edge.probe.configure({
        ROUTES: [
          { path, methods, allow: [first] },
          { path: "/*", allow: [rest] },
        ],
      });
      await assertRefused(edge, () => call(line, user), 403);
      assert.equal((await call(line, admin)).status, 200, line);
    }
  }
});

test("a rule below a wider one never decides, and the log says so", async () => {
  const shadowed = [forAdmins("/admin/*"), forAdmins("/users/{id}/keys", ["DELETE"])];
  await restartWith({ ROUTES: [REST, ...shadowed] });
  assert.equal((await call("GET /admin/x", user)).status, 200);
  for (const { path } of shadowed) await assertWarned(path);
});

test("a rule that an origin may serve around is logged", async () => {
  await restartWith({ ROUTES: [forAdmins("/payroll", ["GET"]), forAdmins("/reports/index.html"), REST] });
  assert.equal((await call("GET /users/1", user)).status, 200);
  await assertWarned("/payroll");
  await assertWarned("/reports/index.html");
});

test("a role or scope that does not exist is logged by the health check, which stays 200", async () => {
  await restartWith({
    ROUTES: [{ path: "/a", allow: ["admn"] }, { path: "/b", allow: ["user"], scopes: ["raports"] }, REST],
  });
  assert.equal((await call("GET /security/health")).status, 200);
  await assertWarned("admn");
  await assertWarned("raports");
});

test("a misspelt setting name is logged once, and the Worker keeps serving", async () => {
  await restartWith({ ROUTES: undefined, ROUTE: [forAdmins("/*")], REQUIRE_HTTP: "true", revocation_delay: "0" });
  for (let round = 0; round < 3; round++) assert.equal((await call("GET /users/1", user)).status, 200);
  await assertWarned("ROUTE", "ROUTES");
  await assertWarned("REQUIRE_HTTPS");
  await assertWarned("revocation_delay", "REVOCATION_DELAY");
  assert.equal(new Set(warnings().map(({ cause }) => cause)).size, warnings().length);
});

test("the default table and a setting of the site's own raise no warning", async () => {
  // Warnings are logged late and all at once, so one is planted to wait for.
  await restartWith({ ROUTE: undefined, REQUIRE_HTTP: "true", revocation_delay: undefined, SENTRY_DSN: "x" });
  for (const line of ["GET /", "GET /security/health"]) await call(line);
  await assertWarned("REQUIRE_HTTPS");
  await call("GET /last");
  await edge.logged({ path: "/last" });
  assert.equal(warnings().length, 1, JSON.stringify(warnings()));
});
