// Real routers, not our own idea of them, say which handler a spelling reaches.
import assert from "node:assert/strict";
import { Agent } from "node:http";
import { posix } from "node:path";
import { after, before, describe, test } from "node:test";
import express from "express";
import fastify from "fastify";
import { ADMIN } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { send, serve, utf8Bytes } from "../../support/http.js";
import { spellings } from "../../support/spellings.js";

// The last rule is open, so a spelling that slips past its own rule is let through.
const ROUTES = [
  { path: "/public/*", allow: ["guest"] },
  { path: "/admin/*", allow: ["admin"] },
  { path: "/users/{id}/keys", allow: ["admin"] },
  { path: "/users/*", allow: ["user", "admin"] },
  { path: "/café/*", allow: ["admin"] },
  { path: "/*", allow: ["guest"] },
];
/** Each route of the origins, and the least caller that it is meant for. */
const HANDLERS = {
  "/public/:name": "guest",
  "/users/:id": "user",
  "/users/:id/keys": "admin",
  "/admin": "admin",
  "/admin/tasks": "admin",
  "/admin/tasks/:id": "admin",
  "/café/till": "admin",
};
const FORBIDDEN = { guest: ["user", "admin"], user: ["admin"] };
const TARGETS = spellings(
  ["/users/7", "/users/7/keys", "/admin", "/admin/tasks", "/admin/tasks/7", "/café/till"],
  2000,
).map(utf8Bytes);

function expressApp() {
  const app = express();
  for (const [path, meantFor] of Object.entries(HANDLERS)) {
    app.get(encodeURI(path), (_request, response) => response.set("x-meant-for", meantFor).end());
  }
  return app.use((_error, _request, response, _next) => response.sendStatus(400));
}

async function fastifyApp(routerOptions) {
  const app = fastify({ routerOptions });
  for (const [path, meantFor] of Object.entries(HANDLERS)) {
    app.get(path, (_request, reply) => reply.header("x-meant-for", meantFor).send());
  }
  await app.ready();
  return app.routing;
}

/** What a reverse proxy or servlet container in front of an app does: decode, drop ;params, resolve dots. */
const behindNormalisingProxy = (app) => (request, response) => {
  const path = URL.parse(`http://origin.test${request.url}`).pathname;
  try {
    request.url = encodeURI(
      posix.normalize(
        decodeURIComponent(path)
          .replaceAll("\\", "/")
          .replaceAll(/;[^/]*/g, ""),
      ),
    );
  } catch {
    return response.writeHead(400).end();
  }
  return app(request, response);
};

const LENIENT = {
  caseSensitive: false,
  ignoreTrailingSlash: true,
  ignoreDuplicateSlashes: true,
  useSemicolonDelimiter: true,
};
const APPS = {
  Express: expressApp(),
  Fastify: await fastifyApp({}),
  "Fastify with lenient router options": await fastifyApp(LENIENT),
  "Express behind a proxy that normalises": behindNormalisingProxy(expressApp()),
};

let currentApp;
const origin = await serve((request, response) => currentApp(request, response));
const edge = await startEdge({ originUrl: origin.url, settings: { ROUTES } });
const agent = new Agent({ keepAlive: true, maxSockets: 8, timeout: 1000 });
after(async () => {
  agent.destroy();
  await Promise.all([edge.stop(), origin.stop()]);
});
const tokens = {
  guest: undefined,
  user: (await edge.signIn()).access_token,
  admin: (await edge.signIn(ADMIN)).access_token,
};

const memo = (cache, key, make) => cache.get(key) ?? cache.set(key, make()).get(key);
const forwarded = new Map();

/**
 * What the edge makes of each target for this caller: its own `status`, or the `target` that it sends on.
 * That does not depend on the origin's router, so it is asked once for all of them.
 */
const throughEdge = (caller) =>
  memo(forwarded, caller, async () => {
    const app = currentApp;
    currentApp = (request, response) => response.setHeader("x-received", encodeURIComponent(request.url)).end();
    const sent = TARGETS.map((target) => send(edge.url, target, { token: tokens[caller], agent }));
    const answers = await Promise.all(sent).finally(() => (currentApp = app));
    return answers.map(({ status, headers }) => ({
      status,
      target: headers["x-received"] && decodeURIComponent(headers["x-received"]),
    }));
  });

/** The `TARGETS` that reached a handler meant for one of `levels`, given the answer to each. */
function reaching(answers, levels) {
  assert.deepEqual(
    TARGETS.filter((_, index) => answers[index].status >= 500),
    [],
  );
  return TARGETS.filter((_, index) => levels.includes(answers[index].headers?.["x-meant-for"]));
}

for (const [name, app] of Object.entries(APPS)) {
  describe(name, () => {
    before(() => void (currentApp = app));
    const answers = new Map();
    const atOrigin = (target) => memo(answers, target, () => send(origin.url, target, { agent }));

    test("sent straight to the origin, many of the spellings reach protected handlers", async (t) => {
      const { length } = reaching(await Promise.all(TARGETS.map(atOrigin)), FORBIDDEN.guest);
      t.diagnostic(`${length} of ${TARGETS.length}`);
      assert.ok(length >= 100, `only ${length}`);
    });

    for (const [caller, levels] of Object.entries(FORBIDDEN)) {
      test(`through the edge, none takes a ${caller} to a handler it may not use`, async () => {
        const outcomes = await throughEdge(caller);
        assert.ok(outcomes.some(({ target }) => target));
        assert.deepEqual(
          reaching(
            await Promise.all(outcomes.map((outcome) => (outcome.target ? atOrigin(outcome.target) : outcome))),
            levels,
          ),
          [],
        );
      });
    }

    test("ordinary paths still reach their handlers", async () => {
      const meantFor = async (target, caller) =>
        (await send(edge.url, target, { token: tokens[caller] })).headers["x-meant-for"];
      for (const segment of ["Ann", "a%20b", "caf%C3%A9", utf8Bytes("李")]) {
        assert.equal(await meantFor(`/public/${segment}`, "guest"), "guest", segment);
        assert.equal(await meantFor(`/users/${segment}`, "user"), "user", segment);
        assert.equal(await meantFor(`/admin/tasks/${segment}`, "admin"), "admin", segment);
      }
      assert.equal(await meantFor("/caf%C3%A9/till", "admin"), "admin");
      // A proxy that decodes turns this one into two segments.
      if (!name.includes("proxy")) assert.equal(await meantFor("/users/a%2Fb", "user"), "user");
    });
  });
}
