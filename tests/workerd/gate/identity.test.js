import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { after, describe, test } from "node:test";
import { decodeJwt, jwtVerify } from "jose";
import { ADMIN, bodyOf, USER } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { send, utf8Bytes } from "../../support/http.js";
import { assertRefused } from "../../support/refusals.js";

const edge = await startEdge();
after(() => edge.stop());
const token = (await edge.signIn()).access_token;
const admin = (await edge.signIn(ADMIN)).access_token;

const received = async (target, options, url = edge.url) => bodyOf(await send(url, target, options));

/** The identity headers without their prefix, and the verified assertion's claims. */
async function identityOn(target, options) {
  const { headers } = await received(target, options);
  const ours = Object.entries(headers).filter(([name]) => name.startsWith("x-auth-"));
  const { assertion, ...plain } = Object.fromEntries(
    ours.map(([name, value]) => [name.slice("x-auth-".length), value]),
  );
  const key = Buffer.from(edge.settings.ORIGIN_SECRET);
  const { iat, exp, ...claims } = (await jwtVerify(assertion, key, { algorithms: ["HS256"] })).payload;
  assert.ok(Math.abs(iat - Date.now() / 1000) < 30, "iat is now");
  assert.ok(exp > iat && exp <= iat + 60, "exp is at most 60 s on");
  return { plain, claims };
}

test("a guest is named in the headers and the assertion", async () => {
  assert.deepEqual(await identityOn("/public/x?a=1"), {
    plain: { kind: "guest", identity: "guest", roles: "guest" },
    claims: { sub: "guest", kind: "guest", roles: ["guest"], scopes: [], htm: "GET", htu: "/public/x?a=1" },
  });
});

test("a user is named in the headers and the assertion, on a guest route too", async () => {
  const { uid, roles } = decodeJwt(token);
  assert.deepEqual(roles.toSorted(), ["guest", "user"]);
  for (const [method, htu] of [
    ["DELETE", "/users/1?a=%2F"],
    ["GET", "/public/x"],
  ]) {
    assert.deepEqual(await identityOn(htu, { method, token }), {
      plain: { kind: "user", identity: USER.username, roles: roles.join(), id: uid, client: "frontend", scopes: "api" },
      claims: {
        sub: USER.username,
        uid,
        kind: "user",
        roles,
        scopes: ["api"],
        client_id: "frontend",
        amr: ["pwd"],
        htm: method,
        htu,
      },
    });
  }
});

test("inherited roles are listed", async () => {
  const json = { identity: "root", password: USER.password, roles: ["superuser"] };
  bodyOf(await edge.call("/security/admin/admins", { token: admin, json }), 201);
  const { access_token } = await edge.signIn({ ...ADMIN, username: "root", password: USER.password });
  const { plain, claims } = await identityOn("/admin/x", { token: access_token });
  assert.deepEqual(plain.roles.split(",").toSorted(), ["admin", "superuser"]);
  assert.deepEqual(claims.roles.toSorted(), ["admin", "superuser"]);
});

for (const identity of ["żaneta.李@example.test", '100%25 "sure"\\@example.test']) {
  test(`the identity ${identity} arrives reversibly encoded`, async () => {
    bodyOf(
      await edge.call("/security/admin/users", { token: admin, json: { identity, password: USER.password } }),
      201,
    );
    const { access_token } = await edge.signIn({ username: identity });
    const { plain, claims } = await identityOn("/users/1", { token: access_token });
    assert.match(plain.identity, /^[ -~]+$/);
    assert.equal(decodeURIComponent(plain.identity), identity);
    assert.equal(claims.sub, identity);
  });
}

test("quotes and backslashes in the query stay text in the assertion", async () => {
  const target = "/public/x?%22,%22kind%22:%22admin\\u0022\\";
  const { claims } = await identityOn(target);
  assert.deepEqual([claims.kind, claims.htu], ["guest", target]);
});

const PREFLIGHT = { origin: "https://app.test", "access-control-request-method": "PUT" };
const SITUATIONS = {
  "on a guest route": ["/public/x", {}],
  "on a preflight": ["/public/x", { method: "OPTIONS", headers: PREFLIGHT }],
  "with a token": ["/users/1", { token }],
};
const DROPPED = [
  "X-Auth-Id",
  "X-AUTH-ROLES",
  "x-auth-assertion",
  "X-Auth-Anything",
  "X_Auth_Id",
  "X-Auth_Kind",
  "x_auth-scopes",
  "X.Auth.Id",
  "X-HTTP-Method-Override",
  "X-HTTP-Method",
  "X-Method-Override",
  "X_HTTP_Method_Override",
  "X-Original-URL",
  "X-Original-URI",
  "X-Rewrite-URL",
  "X_Original_URL",
  "X-Forwarded-Prefix",
  "X-Forwarded-Uri",
  "Forwarded",
  "X-Real-IP",
  "X_Real_IP",
  "True-Client-IP",
  "X-Client-IP",
  "X-Forwarded-Port",
  "X-Forwarded-Scheme",
  "X-Forwarded-For",
  "X_Forwarded_For",
  "X-Forwarded-Host",
  "X-Forwarded-Proto",
  "X-Request-Id",
  "X_Request_Id",
];

for (const [situation, [target, options]] of Object.entries(SITUATIONS)) {
  test(`headers that forge an identity, method, URL or address are dropped ${situation}`, async () => {
    const forged = Object.fromEntries(DROPPED.map((name) => [name, [`forged ${name}`, "forged again"]]));
    const headers = { ...options.headers, ...forged, "X-Authority": "kept" };
    for (const url of [edge.url, edge.entryUrl]) {
      const request = await received(target, { ...options, headers }, url);
      assert.deepEqual(
        request.rawHeaders.filter((text) => text.includes("forged")),
        [],
      );
      assert.equal(request.headers["x-authority"], "kept");
    }
  });
}

test("the edge names the address, host, scheme and request", async () => {
  const headers = { host: "api.example.test:8443", "cf-connecting-ip": "2001:db8::7" };
  const first = (await received("/public/x", { headers })).headers;
  assert.equal(first["x-forwarded-for"], "2001:db8::7");
  assert.equal(first["x-forwarded-host"], "api.example.test:8443");
  assert.equal(first["x-forwarded-proto"], "http");
  assert.equal(first.host, new URL(edge.origin.url).host);

  const second = (await received("/public/x", {}, edge.entryUrl)).headers;
  assert.equal(second["x-forwarded-for"], "127.0.0.1");
  assert.match(first["x-request-id"], /^[\w-]{16,}$/);
  assert.notEqual(second["x-request-id"], first["x-request-id"]);
});

test("Connection cannot remove our headers, here or at a later hop", async () => {
  const names = ["x-auth-kind", "x-auth-assertion", "x-auth-roles", "x-forwarded-for", "x-request-id"];
  const sent = { connection: `close, ${names.join(", ")}`, "cf-connecting-ip": "203.0.113.9" };
  const { headers } = await received("/users/1", { token, headers: sent });
  assert.deepEqual(
    names.filter((name) => !headers[name]),
    [],
  );
  assert.doesNotMatch(headers.connection ?? "", /x-/i);
});

test("an assertion is no access token", async () => {
  const assertion = (await received("/users/1", { token })).headers["x-auth-assertion"];
  await assertRefused(edge, () => edge.call("/users/1", { token: assertion }), 401, "Invalid token");
});

test("the gate sees every header of a long request, wherever its first 4 KiB end", async () => {
  const lengths = [...Array.from({ length: 120 }, (_, step) => 3950 + step), 12_000];
  for (const length of lengths) {
    const padding = utf8Bytes(`${"a".repeat(length)}李李`);
    const { headers } = await received("/public/x", { headers: { "a-padding": padding, x_auth_id: "forged" } });
    assert.deepEqual([headers["a-padding"], headers.x_auth_id], [padding, undefined], `${length}`);
  }
});

describe("a long target", () => {
  const targetOf = (length, start = "/users/1?q=") => start.padEnd(length, "x");
  const sha256 = (text) => createHash("sha256").update(text).digest("base64url");

  test("is repeated in the assertion by default", async () => {
    assert.equal((await identityOn(targetOf(2000), { token })).claims.htu, targetOf(2000));
  });

  test("with COMPACT_ASSERTION is named by its digest from 1,025 bytes on, and so fits in what Node reads", async () => {
    await edge.restart({ COMPACT_ASSERTION: "true" });
    for (const target of [targetOf(7000), targetOf(12_000, "/public/"), targetOf(1025)]) {
      const { claims } = await identityOn(target, { token });
      assert.deepEqual([claims.htu, claims.htu_sha256], [undefined, sha256(target)]);
    }
    const { claims } = await identityOn(targetOf(1024), { token });
    assert.deepEqual([claims.htu, claims.htu_sha256], [targetOf(1024), undefined]);
  });

  test("is measured and digested as the origin gets it", async () => {
    await edge.restart({ COMPACT_ASSERTION: "true", ORIGIN_URL: `${edge.origin.url}/base` });
    for (const target of [targetOf(1020), utf8Bytes(`/users/${"ż".repeat(200)}`)]) {
      const { url, headers } = await received(target, { token });
      assert.equal(decodeJwt(headers["x-auth-assertion"]).htu_sha256, sha256(url));
    }
  });
});

test("X-Real-IP is the visitor's address, from which Cloudflare makes CF-Connecting-IP within a zone", async () => {
  const told = async (address) =>
    bodyOf(await edge.call("/public/a", { address, headers: { "x-real-ip": "192.0.2.66" } })).headers["x-real-ip"];
  assert.deepEqual([await told("2001:db8::7"), await told(null)], ["2001:db8::7", undefined]);
});
