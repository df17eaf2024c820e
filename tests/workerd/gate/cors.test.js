import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { USER } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { send, serve } from "../../support/http.js";

const APP = "https://app.test";
const ORIGINS_OWN = "https://chosen-by-the-origin.test";
const requests = [];
const origin = await serve(({ method, headers }, response) => {
  requests.push(`${method} as ${headers["x-auth-kind"]}`);
  const cors = { "access-control-allow-origin": ORIGINS_OWN, "access-control-allow-credentials": "true" };
  response.writeHead(200, { ...cors, vary: "Accept-Language", "set-cookie": ["a=1", "b=2"] }).end("the list");
});
const edge = await startEdge({ originUrl: origin.url });
after(() => Promise.all([edge.stop(), origin.stop()]));
const token = (await edge.signIn()).access_token;

function from(site, target, options = {}) {
  requests.length = 0;
  return send(edge.url, target, { ...options, headers: { origin: site, ...options.headers } });
}
const ASKS = {
  "access-control-request-method": "PATCH",
  "access-control-request-headers": "authorization,content-type,x-app",
};
const preflight = (site, target, options) => from(site, target, { ...options, method: "OPTIONS", headers: ASKS });
const allowOrigin = (answer) => answer.headersDistinct["access-control-allow-origin"];
const listed = (answer, name) => (answer.headers[name] ?? "").toLowerCase().split(/\s*,\s*/);

function testPlainOptionsIsRefused() {
  test("OPTIONS that is no preflight needs a token", async () => {
    for (const headers of [{}, { origin: APP }, { "access-control-request-method": "GET" }]) {
      requests.length = 0;
      assert.equal((await send(edge.url, "/users/1", { method: "OPTIONS", headers })).status, 401);
      assert.deepEqual(requests, []);
    }
    await from(APP, "/users/1", { method: "OPTIONS", token });
    assert.deepEqual(requests, ["OPTIONS as user"]);
  });
}

describe("without CORS_ORIGINS", () => {
  testPlainOptionsIsRefused();

  const announcing = (method, target, options) =>
    from(APP, target, { ...options, method: "OPTIONS", headers: { ...ASKS, "access-control-request-method": method } });

  test("a preflight goes to the origin, as guest, where a guest may use the announced method", async () => {
    for (const options of [{}, { token }]) {
      for (const [method, target] of [
        ["PATCH", "/public/x"],
        ["GET", "/"],
        ["HEAD", "/"],
        ["get", "/?a"],
      ]) {
        assert.deepEqual(allowOrigin(await announcing(method, target, options)), [ORIGINS_OWN]);
        assert.deepEqual(requests, ["OPTIONS as guest"]);
      }
    }
  });

  test("the Worker answers every other preflight itself, so that the real request may follow", async () => {
    const closed = ["/admin/report", "/users/1", "/PUBLIC/x", "/public/..;/admin", "/public/..%2Fadmin", "/..%2Fx"];
    const cases = [
      ...closed.flatMap((target) => [
        ["GET", target],
        ["OPTIONS", target],
        ["PATCH", target],
      ]),
      ["PUT", "/"],
    ];
    for (const options of [{}, { token }]) {
      for (const [method, target] of cases) {
        const answer = await announcing(method, target, options);
        assert.deepEqual(
          [requests, answer.status, answer.text, allowOrigin(answer)],
          [[], 204, "", [APP]],
          `${method} ${target}`,
        );
        assert.ok(listed(answer, "access-control-allow-methods").includes(method.toLowerCase()));
        assert.deepEqual(listed(answer, "access-control-allow-headers"), ["authorization", "content-type", "x-app"]);
        assert.equal(answer.headers["access-control-allow-credentials"], "true");
        assert.ok(listed(answer, "vary").includes("origin"));
      }
    }
  });

  test("an announced method that is no method opens nothing", async () => {
    for (const method of ["", "*", "GET, PUT", "GET PUT", ["GET", "PUT"], "ANY"]) {
      for (const target of ["/", "/admin/report"]) {
        const { status } = await announcing(method, target);
        assert.deepEqual(requests, [], `${method} ${target}`);
        assert.ok(status < 500);
      }
    }
  });

  test("with a body it is no preflight, and goes by the rules", async () => {
    assert.equal((await announcing("GET", "/", { body: "a body" })).status, 401);
    assert.deepEqual(requests, []);
  });

  test("preflight headers on another method open nothing", async () => {
    assert.equal((await from(APP, "/users/1", { headers: ASKS })).status, 401);
  });

  test("the origin's CORS headers pass, and the Worker adds none", async () => {
    assert.deepEqual(allowOrigin(await from(APP, "/users/1", { token })), [ORIGINS_OWN]);
    assert.equal(allowOrigin(await from(APP, "/users/1")), undefined);
    assert.equal(allowOrigin(await from(APP, "/security/account", { token })), undefined);
  });
});

describe("with a list of origins", () => {
  before(() => edge.restart({ CORS_ORIGINS: ["http://localhost:5173", APP] }));
  testPlainOptionsIsRefused();

  test("the Worker answers preflights itself", async () => {
    for (const target of ["/admin/x", "/public/x", "/security/generate-token", "/security/admin/users"]) {
      const answer = await preflight(APP, target);
      assert.deepEqual([answer.status, allowOrigin(answer), requests], [204, [APP], []]);
      assert.ok(listed(answer, "access-control-allow-methods").includes("patch"));
      assert.deepEqual(listed(answer, "access-control-allow-headers"), ["authorization", "content-type", "x-app"]);
      assert.equal(answer.headers["access-control-allow-credentials"], "true");
    }
  });

  test("proxied answers, refusals and our endpoints each have exactly one allow-origin", async () => {
    const signIn = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ grant_type: "password", ...USER }),
    };
    const calls = [
      [200, "/users/1", { token }],
      [401, "/users/1"],
      [403, "/admin/x", { token }],
      [200, "/security/generate-token", signIn],
      [400, "/security/generate-token", { ...signIn, body: "{}" }],
      [401, "/security/account"],
      [200, "/.well-known/jwks.json"],
    ];
    for (const [status, target, options] of calls) {
      const answer = await from(APP, target, options);
      assert.deepEqual([answer.status, allowOrigin(answer)], [status, [APP]], target);
      assert.ok(listed(answer, "vary").includes("origin"), target);
    }
  });

  test("a page can read the challenge of a 401", async () => {
    assert.ok(listed(await from(APP, "/users/1"), "access-control-expose-headers").includes("www-authenticate"));
  });

  test("the origin's Vary and cookies survive", async () => {
    const answer = await from(APP, "/public/x");
    assert.deepEqual(listed(answer, "vary").toSorted(), ["accept-language", "origin"]);
    assert.deepEqual(answer.headers["set-cookie"], ["a=1", "b=2"]);
  });

  test("other sites get no permission, even where the origin would give it", async () => {
    for (const site of [
      ORIGINS_OWN,
      `${APP}.other.test`,
      "https://sub.app.test",
      "http://app.test",
      `${APP}:8443`,
      "null",
    ]) {
      assert.equal(allowOrigin(await preflight(site, "/users/1")), undefined, site);
      assert.deepEqual(requests, []);
      assert.equal(allowOrigin(await from(site, "/public/x")), undefined, site);
    }
  });

  test("an answer to a request without Origin varies on it too, for the sake of caches", async () => {
    assert.ok(listed(await send(edge.url, "/public/x"), "vary").includes("origin"));
  });
});

describe("with *", () => {
  before(() => edge.restart({ CORS_ORIGINS: "*" }));

  test("any site may call, but never with cookies", async () => {
    for (const answer of [
      await preflight(APP, "/users/1"),
      await from(APP, "/public/x"),
      await from(APP, "/users/1"),
    ]) {
      assert.deepEqual([allowOrigin(answer), answer.headers["access-control-allow-credentials"]], [["*"], undefined]);
    }
  });
});

test("a preflight that only its announced method lets through brings back no body", async () => {
  const ROUTES = [
    { path: "/users", methods: ["PATCH"], allow: ["guest"] },
    { path: "/open", allow: ["guest"] },
    { path: "/*", allow: ["admin"] },
  ];
  await edge.restart({ CORS_ORIGINS: undefined, ROUTES });
  const answer = await preflight(APP, "/users");
  assert.deepEqual(
    [requests, answer.status, allowOrigin(answer), answer.text],
    [["OPTIONS as guest"], 200, [ORIGINS_OWN], ""],
  );
  assert.equal((await preflight(APP, "/open")).text, "the list");
});
