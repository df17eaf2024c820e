// The checks that doctor and deploy make, called in this process.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, describe, test } from "node:test";
import { configText } from "../../cli/project/config-template.ts";
import { deploymentProblems, deploymentWarnings } from "../../cli/deploy/platform.ts";
import { checkPublishedKeys } from "../../cli/doctor/checks.ts";
import { checkHealth } from "../../cli/doctor/health.ts";
import { checkOrigin } from "../../cli/doctor/origin.ts";
import { checkThroughWorker } from "../../cli/doctor/through-worker.ts";
import { releaseRuntimes } from "../../cli/local/runtime.ts";
import { loadProject } from "../../cli/project/config.ts";
import { readCatalog } from "../../cli/review/catalog.ts";
import { warningsAbout } from "../../cli/review/warnings.ts";
import { BASE_CATALOG } from "../../cli/install/seed.ts";
import { startEdge } from "../support/edge.js";
import { serve } from "../support/http.js";
import { ROOT } from "../support/miniflare-workers.js";
import { Operator } from "./operator.js";

const operator = new Operator();
const ORIGIN = "https://origin.example.test";
const site = { name: "site", packageFolder: ROOT, preset: "default", origin: ORIGIN };
const CONFIG = configText({ ...site, publicUrl: new URL("https://api.example.test") });
const ON_WORKERS_DEV = configText({ ...site, publicUrl: new URL("https://site.us.workers.dev") });
const projectOf = (text) => loadProject(join(operator.folder, operator.write("wrangler.toml", text)));

let reply;
const origin = await serve((request, response) => reply(response, request));
const answerWith = (status, body = "", headers = {}) =>
  (reply = (response) => response.writeHead(status, headers).end(body));
const ROUTES = [
  { path: "/status/{part}", methods: ["GET"], allow: ["guest"] },
  { path: "/*", allow: ["user"] },
];
const edge = await startEdge({ originUrl: origin.url, settings: { ROUTES, ORIGIN_TIMEOUT: "1" } });

after(async () => {
  await Promise.all([edge.stop(), origin.stop(), releaseRuntimes()]);
  operator.remove();
});

function withVariable(t, name, value) {
  process.env[name] = value;
  t.after(() => delete process.env[name]);
}

describe("a setting that the Worker would never see", () => {
  const warnings = async (text) => {
    const project = await projectOf(text);
    const found = await warningsAbout(project, project.config.vars, BASE_CATALOG);
    return found.map(({ unsafe, message }) => `${unsafe ? "unsafe" : "warning"}: ${message}`).join("\n");
  };
  const below = (table, line) => CONFIG.replace(`${table}\n`, `${table}\n${line}\n`);
  const STORAGE = `
    [[env.live.d1_databases]]
    binding = "DB"
    database_name = "live"
    [[env.live.kv_namespaces]]
    binding = "REFRESH_TOKENS"\n`;
  const cases = {
    "at the top": [
      `REFRESH_GRACE = 0\n${CONFIG}`,
      /^unsafe: REFRESH_GRACE is above the first table.*below \[vars\]\.$/,
    ],
    "in a binding": [
      below("[[d1_databases]]", "REFRESH_GRACE = 0"),
      /^unsafe: REFRESH_GRACE is under \[\[d1_databases\]\]/,
    ],
    "in lower case": [
      below("[observability]", "refresh_grace = 0"),
      /^unsafe: refresh_grace is under \[observability\]/,
    ],
    "misspelt too": [`${CONFIG}ROUTE = []`, /^unsafe: ROUTE is under \[observability\.logs\]/],
    "as a table of its own": [`${CONFIG}[[ROUTES]]\npath = "/"`, /^unsafe: ROUTES is above the first table/],
    "under a misspelt table": [CONFIG.replace("[vars]", "[var]"), /unsafe: ROUTES is under \[var\]/],
    "under [env]": [`${CONFIG}[env]\nREFRESH_GRACE = 0`, /^unsafe: REFRESH_GRACE is under \[env\].*below \[vars\]/],
    "under a table in [vars]": [
      `${CONFIG}[vars.live]\nREFRESH_GRACE = 0`,
      /^unsafe: REFRESH_GRACE is under \[vars\.live\]/,
    ],
    "beside an environment's vars": [
      `${CONFIG}[env.live]\nREFRESH_GRACE = 0`,
      /^unsafe: REFRESH_GRACE .*below \[env\.live\.vars\]/,
    ],
    "in an environment that cannot run": [
      `${CONFIG}[env.live.vars]\nREFRESH_GRACE = 0`,
      /unsafe: REFRESH_GRACE is only in/,
    ],
    "in an environment not in use": [`${CONFIG}${STORAGE}[env.live.vars]\nLOG_ALLOWED = true`, /^(warning: .*\n?)+$/],
  };
  for (const [name, [text, expected]] of Object.entries(cases)) {
    test(name, async () => assert.match(await warnings(text), expected));
  }

  test("not inherited by the environment in use", async (t) => {
    withVariable(t, "CLOUDFLARE_ENV", "live");
    assert.match(
      await warnings(CONFIG + STORAGE),
      /unsafe: ROUTES is in \[vars\], which the environment live does not inherit/,
    );
  });

  test("is not found in what init writes, or in wrangler's own tables", async () => {
    for (const preset of ["default", "dotkernel"]) {
      assert.equal(await warnings(`${configText({ ...site, preset })}[define]\nDEBUG = "1"`), "");
    }
    assert.equal(await warnings(CONFIG), "");
  });
});

test("the roles and scopes of a new install are those of its seed", async () => {
  const { roles, scopes } = await readCatalog({ query: (sql) => edge.sql(sql) });
  assert.deepEqual([roles.toSorted(), scopes], [BASE_CATALOG.roles.toSorted(), BASE_CATALOG.scopes]);
});

test("what only Cloudflare would show is found in the configuration", async () => {
  const onRoute = (pattern) =>
    CONFIG.replace(/^routes = .*/m, `routes = [{ pattern = "${pattern}", zone_name = "example.test" }]`);
  const sibling = ON_WORKERS_DEV.replace(ORIGIN, "https://api.us.workers.dev");
  for (const [text, expected] of [
    [CONFIG, /^$/],
    [CONFIG.replace(ORIGIN, "https://API.example.test/v1"), /^problem: .*which is this Worker/],
    [sibling, /^problem: .*1042.*service ORIGIN/],
    [`${sibling}[[services]]\nbinding = "ORIGIN"\nservice = "api"`, /^$/],
    [ON_WORKERS_DEV.replace(ORIGIN, "https://api.them.workers.dev"), /^$/],
    [CONFIG.replace(ORIGIN, "https://[2001:db8::1]"), /^A deployed Worker cannot reach/],
    [CONFIG.replace(ORIGIN, "http://origin.example.test:3000"), /^ORIGIN_URL is plain http.*\n.*port 3000/],
    [CONFIG.replace("REQUIRE_HTTPS = true", 'REQUIRE_HTTPS = "false"'), /^Passwords .*Set REQUIRE_HTTPS/],
    [configText(site).replace("REQUIRE_HTTPS = true", ""), /^Passwords .*Set REQUIRE_HTTPS/],
    [onRoute("api.example.test/*"), /^$/],
    [onRoute("api.example.test/*").replace(ORIGIN, "https://api.example.test"), /^$/],
    [
      onRoute("api.example.test"),
      /^Requests that the route api\.example\.test misses.* write api\.example\.test\/\*\.$/,
    ],
    [onRoute("https://api.example.test/*"), /^Requests that the route https:.* misses/],
    [CONFIG.replace("redact_query_string = true", ""), /^Workers Logs keep query strings/],
    [CONFIG.replace("[vars]", '[vars]\nORIGIN_TIMEOUT = "PT2M30S"'), /^Cloudflare gives up/],
    [CONFIG.replace("[vars]", "[vars]\nORIGIN_TIMEOUT = 120"), /^$/],
  ]) {
    const project = await projectOf(text);
    const found = [
      ...deploymentProblems(project).map((problem) => `problem: ${problem}`),
      ...deploymentWarnings(project),
    ];
    assert.match(found.join("\n"), expected);
  }
});

const said = ({ status, messages }) => `${status}: ${messages.join(" ")}`;

describe("a request through the Worker", () => {
  const trial = async (more) =>
    said(await checkThroughWorker({ url: edge.url, settings: { ROUTES }, path: "/", ...more }));
  const REFUSAL = "Requests must come through the gateway.";
  const cases = {
    "takes a path that guests may use": [[404], /^ok: GET .*\/status\/1 answered 404, from the origin/],
    "to an origin that Cloudflare cannot reach": [
      [522, "", { server: "cloudflare" }],
      /^problem: .*502: the Worker cannot reach/,
    ],
    "to a sibling Worker": [[404, "error code: 1042"], /^problem: .*1042.*service ORIGIN/],
    "to an IP address": [[403, "error code: 1003"], /^problem: .*1003.*host name/],
    "that meets a challenge": [[403, "", { "cf-mitigated": "challenge" }], /^problem: .*challenges/],
    "to an origin with another secret": [[403, REFUSAL], /^problem: .*refuses the assertion.*ORIGIN_SECRET/],
    "that the origin refuses for its own reasons": [[401], /^warning: /],
    "that is redirected to itself": [
      [301, "", { location: `https://${origin.host}/status/1` }],
      /^problem: .*Full \(strict\)/,
    ],
    "to a failing origin": [[503], /^problem: .*503/],
  };
  for (const [name, [answer, expected]] of Object.entries(cases)) {
    test(name, async () => {
      answerWith(...answer);
      assert.match(await trial(), expected);
    });
  }

  test("to an origin that never answers, or never ends", async () => {
    reply = () => {};
    assert.match(await trial(), /^problem: .*did not answer in time/);
    reply = (response) => response.write("data: 1\n\n");
    assert.match(await trial(), /^ok: /);
  });

  test("to an origin that cannot know the secret yet", async () => {
    answerWith(403, REFUSAL);
    assert.match(await trial({ hasNewSecret: true }), /^warning: .*until it has the new ORIGIN_SECRET/);
  });

  test("needs a token where guests may use nothing", async (t) => {
    reply = (response, { headers }) => response.writeHead(headers["x-auth-kind"] === "user" ? 200 : 500).end();
    const closed = { settings: { ROUTES: ROUTES.slice(1) } };
    assert.match(await trial(closed), /^unknown: .*EDGE_AUTH_TOKEN/);
    withVariable(t, "EDGE_AUTH_TOKEN", "a.b.c");
    assert.match(await trial(closed), /^unknown: .*from the Worker itself/);
    process.env.EDGE_AUTH_TOKEN = (await edge.signIn()).access_token;
    assert.match(await trial(closed), /^ok: .* 200/);
  });
});

test("an origin behind Cloudflare gets a warning about its cache", async () => {
  answerWith(403);
  assert.match(said(await checkOrigin(origin.url, "/")), /^ok: /);
  answerWith(403, "", { "cf-ray": "1-WAW" });
  assert.match(said(await checkOrigin(origin.url, "/")), /^warning: .*behind Cloudflare.*Cache-Control: private/);
  answerWith(200, "", { server: "cloudflare" });
  assert.match(said(await checkOrigin(origin.url, "/")), /^problem: .*behind Cloudflare/);
});

test("a zone that refuses Python's urllib gets a warning", async () => {
  assert.match(said(await checkPublishedKeys(edge.url)), /^ok: /);
  reply = (response, { headers }) =>
    response.writeHead(/urllib/.test(headers["user-agent"]) ? 403 : 200).end("error code: 1010");
  assert.match(said(await checkPublishedKeys(origin.url)), /^warning: .*Browser Integrity Check/);
});

test("a host name that still leads to the origin is not taken for the Worker", async () => {
  answerWith(200, '{"status":"ok"}');
  assert.match(said(await checkHealth(origin)), /^problem: .*not the Worker.*route/);
});
