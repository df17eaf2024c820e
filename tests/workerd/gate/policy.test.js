import assert from "node:assert/strict";
import { after, describe, before, test } from "node:test";
import { ADMIN, bodyOf } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { assertRefused } from "../../support/refusals.js";

const edge = await startEdge();
after(() => edge.stop());

const superuser = (await edge.signIn(ADMIN)).access_token;
const create = async (what, json) =>
  bodyOf(await edge.call(`/security/admin/${what}`, { token: superuser, json }), 201);
const password = "a long password";
await create("roles", { name: "editor", kind: "user" });
await create("roles", { name: "robot", kind: "client" });
await create("scopes", { name: "reports" });
await create("users", { identity: "editor", password, roles: ["editor"] });
await create("admins", { identity: "plain", password });
await create("admins", { identity: "only-super", password, roles: ["superuser"] });
const reporting = { client_id: "reporting", client_secret: password };
await create("clients", {
  id: "reporting",
  secret: password,
  signs_in: "user",
  client_credentials: true,
  roles: ["robot"],
  scopes: ["api", "reports"],
});
const tokenOf = async (fields) => (await edge.signIn(fields)).access_token;
const tokens = {
  guest: undefined,
  user: await tokenOf(),
  reporter: await tokenOf({ ...reporting, scope: "api reports" }),
  narrow: await tokenOf({ ...reporting, scope: "reports" }),
  editor: await tokenOf({ username: "editor", password }),
  admin: await tokenOf({ ...ADMIN, username: "plain", password }),
  superuser: await tokenOf({ ...ADMIN, username: "only-super", password }),
  machine: await edge.machineToken(reporting),
};
const EVERYONE = Object.keys(tokens);
const USERS = ["user", "reporter", "narrow"];
const ADMINS = ["admin", "superuser"];

/** One test a row: exactly the callers named reach the origin. */
function testAccess(rows, refusal = (caller) => (caller === "guest" ? 401 : 403)) {
  for (const [line, allowed] of rows) {
    test(`${line} admits ${allowed === EVERYONE ? "everyone" : allowed.join(", ") || "nobody"}`, async () => {
      const [method, path] = line.split(" ");
      for (const [caller, token] of Object.entries(tokens)) {
        const earlier = edge.origin.requests.length;
        const { status } = await edge.call(path, { method, token });
        const expected = allowed.includes(caller) ? [200, 1] : [refusal(caller), 0];
        assert.deepEqual([status, edge.origin.requests.length - earlier], expected, caller);
      }
    });
  }
}

describe("the default table", () => {
  testAccess([
    ["GET /", EVERYONE],
    ["HEAD /", EVERYONE],
    ["GET /?next=/admin/x", EVERYONE],
    ["POST /", [...USERS, ...ADMINS]],
    ["GET /public", EVERYONE],
    ["DELETE /public/a/b", EVERYONE],
    ["GET /publication", [...USERS, ...ADMINS]],
    ["GET /admin", ADMINS],
    ["GET /admin/x", ADMINS],
    ["GET /administrator", [...USERS, ...ADMINS]],
    ["GET /users/1", [...USERS, ...ADMINS]],
    ["GET /security/elsewhere", [...USERS, ...ADMINS]],
    ["GET /oauth/authorize", [...USERS, ...ADMINS]],
    ["GET /.well-known/security.txt", [...USERS, ...ADMINS]],
  ]);

  test("refusals carry the challenge of RFC 6750", async () => {
    const challenge = async (token, status, text) =>
      (await assertRefused(edge, () => edge.call("/admin/x", { token }), status, text)).headers.get("www-authenticate");
    const missing = await challenge(undefined, 401);
    assert.match(missing, /^Bearer\b/);
    assert.doesNotMatch(missing, /error=/);
    assert.match(await challenge("nonsense", 401, "Invalid token"), /^Bearer .*error="invalid_token"/);
    assert.match(await challenge(tokens.user, 403), /^Bearer .*error="insufficient_scope"/);
  });

  test("a bad or revoked token is a guest on a guest route", async () => {
    const revoked = await tokenOf();
    await edge.logout(revoked);
    await assertRefused(edge, () => edge.call("/users/1", { token: revoked }), 401, "Token has been revoked");
    for (const token of ["nonsense", revoked]) {
      assert.equal(bodyOf(await edge.call("/public/x", { token })).headers["x-auth-kind"], "guest");
    }
  });
});

describe("a table of its own", () => {
  const ROUTES = [
    { path: "/articles/drafts", allow: ["editor"] },
    { path: "/articles/{id}", methods: ["GET"], allow: ["guest"] },
    { path: "/articles/{id}", methods: ["PUT", "PATCH"], allow: ["editor", "admin"] },
    { path: "/articles/{id}/comments/*", allow: ["user"] },
    { path: "/reports/*", allow: ["user", "robot"], scopes: ["api", "reports"] },
    { path: "/Billing/*", allow: ["superuser"] },
    { path: "/dav/*", methods: ["PROPFIND"], allow: ["user"] },
  ];
  before(() => edge.restart({ ROUTES }));

  testAccess([
    ["GET /articles/drafts", ["editor"]],
    ["GET /articles/DRAFTS", ["editor"]],
    ["GET /articles/7", EVERYONE],
    ["HEAD /articles/7", EVERYONE],
    ["PATCH /articles/7", ["editor", ...ADMINS]],
    ["DELETE /articles/7", []],
    ["GET /articles", []],
    ["GET /articles/", []],
    ["GET /articles/7/8", []],
    ["POST /articles/7/comments", USERS],
    ["GET /articles/7/comments/1/replies", USERS],
    ["GET /reports/2026", ["reporter", "machine"]],
    ["GET /Billing/x", ["superuser"]],
    ["PROPFIND /dav/x", USERS],
    ["GET /dav/x", []],
    ["GET /", []],
  ]);
});

describe("COMPAT=dotkernel, with the table as JSON text", () => {
  const ROUTES = JSON.stringify([{ path: "/admin/*", allow: ["admin"] }]);
  before(() => edge.restart({ ROUTES, COMPAT: "dotkernel" }));

  testAccess(
    [
      ["GET /admin/x", ADMINS],
      ["GET /public/x", []],
    ],
    () => 403,
  );

  test("a bad token gets 403 too", async () => {
    await assertRefused(edge, () => edge.call("/admin/x", { token: "nonsense" }), 403, "Invalid token");
  });

  test("the Worker's own endpoints still answer 401", async () => {
    assert.equal((await edge.call("/security/account")).status, 401);
  });
});
