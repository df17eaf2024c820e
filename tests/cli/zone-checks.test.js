// What doctor and deploy make of a zone's settings. A scripted server plays the zone and the Worker.
import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { dashboardReminders } from "../../cli/deploy/dashboard.ts";
import { smokeTest } from "../../cli/deploy/smoke-test.ts";
import { checkAiClients } from "../../cli/doctor/ai-clients.ts";
import { checkHealth } from "../../cli/doctor/health.ts";
import { checkOrigin } from "../../cli/doctor/origin.ts";
import { checkThroughWorker } from "../../cli/doctor/through-worker.ts";
import { checkTestMail } from "../../cli/doctor/test-mail.ts";
import { releaseRuntimes } from "../../cli/local/runtime.ts";
import { serve } from "../support/http.js";
import { newOperator } from "./operator.js";

let reply;
const zone = await serve((request, response) => reply(response, request));
after(() => Promise.all([zone.stop(), releaseRuntimes()]));

const answerWith = (status, body = "", headers = {}) =>
  (reply = (response) => response.writeHead(status, headers).end(body));
const said = ({ status, messages }) => `${status}: ${messages.join(" ")}`;
const health = (warnings) => JSON.stringify({ status: "ok", checks: { database: "ok" }, warnings });
const settings = { ROUTES: [{ path: "/*", allow: ["guest"] }] };

describe("the warnings of the health check", () => {
  const cases = {
    "a missing address": [["no_visitor_address"], /^warning: .*share one throttle.*"Remove visitor IP headers"/],
    "an overflow": [["revocation_log_overflow"], /^warning: .*50,000.*503.*shorten ACCESS_TOKEN_TTL/],
    "unknown ones": [["later", "constructor", { a: 1 }], /^warning: .*"later".*"constructor".*\{"a":1\}/],
    "an empty list": [[], /^ok: /],
    "something other than a list": [7, /^ok: /],
  };
  for (const [name, [warnings, expected]] of Object.entries(cases)) {
    test(name, async () => {
      answerWith(200, health(warnings));
      assert.match(said(await checkHealth(zone)), expected);
    });
  }

  test("are shown beside a failure", async () => {
    answerWith(503, JSON.stringify({ checks: { database: "failing" }, warnings: ["no_visitor_address"] }));
    assert.match(said(await checkHealth(zone)), /^problem: .*Failing: database\. warning: .*CF-Connecting-IP/);
  });

  test("do not keep deploy from trying the origin", async () => {
    answerWith(200, health(["no_visitor_address"]));
    assert.match(
      (await smokeTest(zone.url, settings, false)).map(said).join("\n"),
      /^warning: .*CF-Connecting-IP.*\nok: .*from the origin/,
    );
  });
});

describe("Cloudflare Access", () => {
  const answers = {
    "its redirect": [
      302,
      "",
      { location: "https://team.cloudflareaccess.test/cdn-cgi/access/login/api.example.test?kid=1" },
    ],
    "its refusal": [403, "", { "cf-access-domain": "api.example.test" }],
    "its challenge": [
      401,
      "",
      { "www-authenticate": 'Cloudflare-Access resource_metadata="https://api.example.test/x"' },
    ],
  };
  for (const [name, answer] of Object.entries(answers)) {
    test(`is known by ${name}`, async () => {
      answerWith(...answer);
      assert.match(said(await checkHealth(zone)), /^problem: .*Cloudflare Access stopped.*Bypass policy.*Cache API/);
      assert.match(
        said(await checkThroughWorker({ url: zone.url, settings, path: "/" })),
        /^problem: .*Cloudflare Access stopped/,
      );
      assert.match(said(await checkOrigin(zone.url, "/")), /^ok: .*Cloudflare Access stopped/);
    });
  }

  test("is not blamed for another redirect", async () => {
    answerWith(302, "", { location: "/login" });
    assert.match(said(await checkThroughWorker({ url: zone.url, settings, path: "/" })), /^ok: /);
  });
});

test("a zone that refuses Claude by its name gets a warning", async () => {
  reply = (response, { headers }) => response.writeHead(headers["user-agent"] === "Claude-User" ? 403 : 401).end();
  assert.match(said(await checkAiClients(zone.url, "/mcp")), /^warning: .*\/mcp answered 403.*"Block AI bots"/);
  for (const [status, expected] of [
    [401, /^ok: /],
    [403, /^unknown: .*any other caller/],
    [503, /^unknown: /],
  ]) {
    answerWith(status);
    assert.match(said(await checkAiClients(zone.url, "/mcp")), expected);
  }
});

test("a reminder goes only to a site that it concerns", () => {
  const [ISSUER, MAIL_FROM, RESOURCES] = ["https://api.example.test", "accounts@example.test", [{ path: "/mcp" }]];
  for (const [vars, expected] of [
    [{}, /^$/],
    [{ MAIL_FROM }, /^.*Email preview.*\n.*verified destination.*\n.*SIGN_UP_MAILS_PER_DAY.*$/],
    [{ MAIL_FROM, MAIL_WEBHOOK: "https://mail.example.test" }, /^$/],
    [{ RESOURCES }, /^.*Block AI bots.*$/],
    [{ RESOURCES: JSON.stringify(RESOURCES) }, /Block AI bots/],
    [{ RESOURCES, ISSUER: "https://site.us.workers.dev" }, /^$/],
    [{ RESOURCES: [] }, /^$/],
    [{ RESOURCES: "[" }, /^$/],
  ]) {
    assert.match(dashboardReminders({ ISSUER, ...vars }).join("\n"), expected);
  }
});

test("a trial mail through Cloudflare says how little it proves", async (t) => {
  const operator = newOperator(t);
  answerWith(
    200,
    JSON.stringify({ access_token: "a", refresh_token: "r", kind: "admin", identity: "admin", roles: ["admin"] }),
  );
  await operator.logIn(zone.url);
  process.env.XDG_CONFIG_HOME = operator.folder;
  answerWith(204);
  assert.match(said(await checkTestMail(zone.url, "ops@example.test", true)), /^ok: .*onboarded.*another address/);
  assert.match(said(await checkTestMail(zone.url, "ops@example.test", false)), /^ok: .*See that it arrives\.$/);
});
