import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ADMIN } from "../support/client.js";
import { startDev } from "./dev-server.js";
import { newOperator } from "./operator.js";

test("routes explain names the deciding rules and who may pass", async (t) => {
  const operator = newOperator(t);
  for (const [request, expected] of [
    ["get /admin/x", /^GET \/admin\/x: rule 3 \(\/admin\/\*\) allows role admin\nMay pass: callers with role admin\n$/],
    ["GET /public/x", /May pass: everyone/],
    ["GET /public/../users/1", /^GET \/users\/1: rule 4/],
    ["GET /public/..%2Fadmin", /rule 2[^]*could also read it as[^]*rule 3[^]*May pass: callers with role admin/],
    ["GET /public/..%2F..%2Fx", /above the root[^]*May pass: nobody/],
    ["POST /security/generate-token", /answers this path itself/],
  ]) {
    const { code, stdout } = await operator.run(["routes", "explain", ...request.split(" ")]);
    assert.match(stdout, expected);
    assert.equal(code, 0);
  }
  await operator.fails(["routes", "explain", "/users/1", "GET"], /Give a method and then a path/, { code: 2 });
});

test("routes explain reads the configuration, and reports a broken policy", async (t) => {
  const operator = newOperator(t);
  const { config } = await operator.json(["init", "--preset", "dotkernel"]);
  assert.equal((await operator.json(["routes", "explain", "GET", "/public/x"])).nobody, true);
  operator.write("wrangler.toml", readFileSync(config, "utf8").replace("allow =", "alow ="));
  await operator.fails(["routes", "explain", "GET", "/"], /alow/);
});

test("routes explain sees the ROUTES that dev would, and says where they come from", async (t) => {
  const operator = newOperator(t);
  const { config } = await operator.json(["init"]);
  const hook = [{ path: "/hook", allow: ["guest"], pass_bearer: true, read_ahead: true }];
  operator.write(".dev.vars", Buffer.from(`\uFEFFROUTES='${JSON.stringify(hook)}'\r\n`, "utf16le"));
  const explain = ["routes", "explain", "POST", "/hook"];

  const { stdout, stderr } = await operator.run(explain);
  assert.match(stdout, /rule 1 \(\/hook\) allows everyone, and passes on a Bearer value.*, and sends reads ahead/);
  assert.match(stderr, /ROUTES comes from .*\.dev\.vars\nA deploy does not read that file/);
  const deployed = await operator.json([...explain, "--deployed"]);
  assert.deepEqual([deployed.everyone, deployed.source], [false, config]);
});

test("routes explain shows a rule as it was meant, and warns of it and of a role that does not exist", async (t) => {
  const routes = [
    { path: "/users/:id/keys", allow: ["admin"] },
    { path: "/*", allow: ["user", "editor"] },
  ];
  const args = ["routes", "explain", "GET", "/users/7/keys", "--var", `ROUTES:${JSON.stringify(routes)}`];
  const { code, stdout, stderr } = await newOperator(t).run(args);
  assert.match(stdout, /rule 2 .*\nWith the rules as they were probably meant:\n.*rule 1 [^]*and also role admin/);
  assert.match(stderr, /warning: .*\/users\/:id\/keys.*\{id\}/);
  assert.match(stderr, /warning: .*editor/);
  assert.equal(code, 0);
});

test("the dotkernel preset lets through what a stock site does", async (t) => {
  const operator = newOperator(t);
  await operator.json(["init", "--preset", "dotkernel"]);
  const dev = await startDev(operator);
  try {
    const tokens = {
      guest: undefined,
      user: (await dev.signIn()).access_token,
      admin: (await dev.signIn(ADMIN)).access_token,
    };
    const expected = {
      "guest user admin": [
        "GET /",
        "POST /error-report",
        "POST /user/account",
        "POST /user/account/activate",
        "POST /user/account/recover",
        "POST /user/account/reset-password",
        "PATCH /user/account/activate/abc",
        "GET /user/account/reset-password/abc",
        "PATCH /user/account/reset-password/abc",
      ],
      user: ["GET /user/account", "PATCH /user/account", "DELETE /user/account", "POST /user/account/avatar"],
      admin: ["GET /user", "POST /user", "DELETE /user/1", "GET /user/1/avatar", "GET /admin", "PATCH /admin/account"],
      "": ["GET /other", "GET /error-report"],
    };
    for (const [who, requests] of Object.entries(expected)) {
      for (const request of requests) {
        const [method, path] = request.split(" ");
        const passed = [];
        for (const [name, token] of Object.entries(tokens)) {
          if ((await dev.call(path, { method, token })).status === 200) passed.push(name);
        }
        assert.equal(passed.join(" "), who, request);
      }
    }
  } finally {
    await dev.stop();
  }
});
