import assert from "node:assert/strict";
import { after, describe, before, test } from "node:test";
import { decodeJwt } from "jose";
import { ADMIN, bodyOf } from "../../support/client.js";
import { startEchoOrigin } from "../../support/echo-origin.js";
import { startEdge } from "../../support/edge.js";
import { send, utf8Bytes } from "../../support/http.js";
import { assertRefused } from "../../support/refusals.js";

const [edge, bystander] = await Promise.all([startEdge(), startEchoOrigin()]);
after(() => Promise.all([edge.stop(), bystander.stop()]));
const token = (await edge.signIn()).access_token;
const admin = (await edge.signIn(ADMIN)).access_token;

// Miniflare's entry Worker normalises the URL first; the Worker's own socket does not.
const sockets = () => [edge.url, edge.entryUrl];

const ADMIN_SPELLINGS = [
  "/public/..;/admin",
  "/public/..%2Fadmin",
  "/public/..%2fadmin",
  "/public/%2e%2e%2fadmin",
  "/public/..%5Cadmin",
  "/public/%252e%252e%252fadmin",
  "/public/../admin",
  "/public/%2E./admin",
  "/public\\..\\admin",
  "/public/..%3B/admin",
  "/ADMIN/x",
  "/%61dmin/x",
  "/%2561dmin/x",
  "//admin/x",
  "/admin//x",
  "/admin/",
  "/admin;v=1/x",
  "/;/admin/x",
  "/admin%2Fx",
  "/admin%5Cx",
  "/%2Fadmin",
  "/admin%00.png",
  "/admin%3F",
  "/admin%23",
  "/admin%20/x",
  "//host/admin/x",
  "/admin/..%2Fpublic/x",
];

for (const target of ADMIN_SPELLINGS) {
  test(`${target} is for admins only`, async () => {
    for (const url of sockets()) {
      await assertRefused(edge, () => send(url, target), 401);
      await assertRefused(edge, () => send(url, target, { token }), 403);
      assert.equal((await send(url, target, { token: admin })).status, 200);
    }
  });
}

test("a guest rule opens only the spelling that it names", async () => {
  for (const target of ["/PUBLIC/x", "/%70ublic/x", "//public/x", "/public;v/x", "/users/..%2Fpublic/x"]) {
    await assertRefused(edge, () => send(edge.url, target), 401);
  }
});

test("ordinary paths are forwarded byte for byte", async () => {
  const paths = [
    "/queues/%2F/jobs",
    "/Users/Ann",
    "/a%20b/c+d",
    "/caf%C3%A9/%e6%9d%8e",
    "/a//b/",
    "/a;v=1/b",
    "/100%25",
    "/a%zz%",
  ];
  const queries = ["/a?", "/a?b=1&b=2&c&=d", "/a?next=/admin/../x%2F", "/a?q=a+b%20c&f[x]=%FF", "/a??b;c"];
  for (const target of [...paths, ...queries, "/.env/a..b/...x", "/%FF%C0"]) {
    for (const url of sockets()) {
      assert.equal(bodyOf(await send(url, target, { token })).url, target);
      assert.equal(bodyOf(await send(url, `/public${target}`)).url, `/public${target}`);
    }
  }
});

test("the assertion names the target as the runtime sends it", async () => {
  const normalised = {
    "/a/./b/../c": "/a/c",
    "/a\\b": "/a/b",
    "/{a}?it's": "/%7Ba%7D?it%27s",
    "/a?#b": "/a?",
    "/ż?ż": "/%C5%BC?%C5%BC",
  };
  for (const [target, sent] of Object.entries(normalised)) {
    for (const url of sockets()) {
      const request = bodyOf(await send(url, utf8Bytes(target), { token }));
      assert.deepEqual([request.url, decodeJwt(request.headers["x-auth-assertion"]).htu], [sent, sent]);
    }
  }
});

test("a path in the Host header does not get around a rule", async () => {
  const earlier = edge.origin.requests.length;
  for (const host of [
    "a.test/public",
    "a.test/public/x?",
    "a.test/public/x#",
    "a.test#",
    "a.test?",
    "a.test\\public",
    "a.test/public/..",
  ]) {
    await send(edge.url, "/admin/x", { headers: { host } });
  }
  const opened = edge.origin.requests.slice(earlier).filter(({ url }) => !/^\/(public\/|\?|$)/.test(url));
  assert.deepEqual(opened, []);
});

describe("an origin with a base path", () => {
  const ROUTES = [
    { path: "/articles/*", methods: ["DELETE"], allow: ["admin"] },
    { path: "/*", allow: ["guest"] },
  ];
  before(() => edge.restart({ ORIGIN_URL: `${edge.origin.url}/api/v1/`, ROUTES }));

  test("gets the path below it, and the assertion says so", async () => {
    for (const target of ["/", "/users/1?a=b"]) {
      const { url, headers } = bodyOf(await send(edge.url, target));
      assert.deepEqual([url, decodeJwt(headers["x-auth-assertion"]).htu], [`/api/v1${target}`, `/api/v1${target}`]);
    }
  });

  test("is not climbed out of by dots that the origin would resolve", async () => {
    for (const target of [
      "/..%2Fx",
      "/..;/x",
      "/%2e%2e%2fx",
      "/a/..%2F..%2Fx",
      "/..%5Cx",
      "/%252e%252e/x",
      "/a/..%2F..%2Fv1/x",
    ]) {
      await assertRefused(edge, () => send(edge.url, target), 401);
      await assertRefused(edge, () => send(edge.url, target, { token: admin }), 403);
    }
  });

  test("is not climbed out of by dots that the runtime resolves", async () => {
    const earlier = edge.origin.requests.length;
    for (const target of ["/../x", "/%2e%2e/x", "/a/../../../x", "/..\\x", "/.."]) {
      for (const url of sockets()) await send(url, target);
    }
    const urls = edge.origin.requests.slice(earlier).map(({ url }) => url);
    assert.ok(urls.length > 0);
    assert.deepEqual(
      urls.filter((url) => !url.startsWith("/api/v1/")),
      [],
    );
  });

  test("_method in the query of a POST must be allowed too", async () => {
    for (const query of ["_method=DELETE", "a=1&_method=delete", "%5Fmethod=%44ELETE", "_method=PUT&_method=DELETE"]) {
      await assertRefused(edge, () => send(edge.url, `/articles/1?${query}`, { method: "POST", token }), 403);
    }
    assert.equal((await send(edge.url, "/articles/1?_method=PUT", { method: "POST" })).status, 200);
    assert.equal((await send(edge.url, "/articles/1?_method=DELETE", { method: "POST", token: admin })).status, 200);
  });
});

test("no path or header sends the request to another host", async () => {
  await edge.restart({ ORIGIN_URL: edge.origin.url, ROUTES: [{ path: "/*", allow: ["guest"] }] });
  const { host } = new URL(bystander.url);
  const targets = [
    `//${host}/x`,
    `///${host}/x`,
    `/\\${host}/x`,
    `/@${host}/x`,
    `/.//${host}/x`,
    `/http://${host}/x`,
    `http://${host}/x`,
  ];
  const attempts = [...targets.map((target) => [target, {}]), ["/x", { host }], ["/x", { "x-forwarded-host": host }]];
  for (const [target, headers] of attempts) {
    const request = bodyOf(await send(edge.url, target, { headers }));
    assert.equal(request.headers.host, new URL(edge.origin.url).host, target);
  }
  assert.deepEqual(bystander.requests, []);
});
