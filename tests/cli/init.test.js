import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { unstable_readConfig as readConfig } from "wrangler";
import { ROOT } from "../support/miniflare-workers.js";
import { newOperator } from "./operator.js";

const ORIGIN = ["--origin", "https://origin.example.test/v1/"];

test("init pins the issuer and serves only on the given host", async (t) => {
  const { config } = await newOperator(t).json(["init", ...ORIGIN, "--url", "https://api.example.test"]);
  const { vars, routes, workers_dev, main } = readConfig({ config });
  assert.equal(vars.ORIGIN_URL, "https://origin.example.test/v1");
  assert.equal(vars.ISSUER, "https://api.example.test");
  assert.deepEqual(structuredClone(routes), [{ pattern: "api.example.test", custom_domain: true }]);
  assert.equal(workers_dev, false);
  assert.equal(main, join(ROOT, "build/index.js"));
});

test("init and the checkout agree on what the Worker runs with", async (t) => {
  const { config } = await newOperator(t).json(["init"]);
  const [written, checkout] = [config, join(ROOT, "wrangler.toml")].map((path) => {
    const { compatibility_date, triggers, cache, observability, ratelimits, limits, vars } = readConfig({
      config: path,
    });
    const switches = [
      vars.REQUIRE_HTTPS,
      vars.COMPACT_ASSERTION,
      vars.BROWSER_SIGN_IN,
      observability.redact_query_string,
    ];
    return { compatibility_date, triggers, cache, observability, limits, switches, limit: ratelimits[0].simple };
  });
  assert.deepEqual(written, checkout);
  assert.deepEqual(written.switches, [true, true, true, true]);
});

test("init places the Worker only when asked, in a form that wrangler reads", async (t) => {
  for (const [args, expected] of [
    [[], undefined],
    [["--placement", "origin"], { hostname: "origin.example.test" }],
    [["--placement", "gcp:europe-west1"], { region: "gcp:europe-west1" }],
    [["--placement", "smart"], { mode: "smart" }],
  ]) {
    const { config } = await newOperator(t).json(["init", ...ORIGIN, ...args]);
    assert.deepEqual(structuredClone(readConfig({ config }).placement), expected);
  }
});

test("init adds local keys to .gitignore and never overwrites a configuration", async (t) => {
  const operator = newOperator(t);
  operator.write(".gitignore", "node_modules/\nmine");
  const { config } = await operator.json(["init", ...ORIGIN]);
  const written = readFileSync(config, "utf8");
  await operator.fails(["init", "--preset", "dotkernel"], /wrangler\.toml exists/);
  assert.equal(readFileSync(config, "utf8"), written);
  const ignored = readFileSync(join(operator.folder, ".gitignore"), "utf8");
  assert.equal(ignored, "node_modules/\nmine\n.wrangler/\n.dev.vars*\n");
});

test("init refuses bad options and writes nothing", async (t) => {
  const operator = newOperator(t);
  for (const [args, message] of [
    [["--origin", "origin.example.test"], /--origin needs an http or https URL/],
    [["--origin", "https://me:pw@origin.example.test"], /without a login/],
    [["--url", "http://api.example.test"], /--url needs https/],
    [["--name", 'x"\nmain = "y'], /--name needs/],
    [["--placement", "us-east-1"], /--placement needs origin, smart, or a region/],
    [["--placement", "origin"], /needs --origin/],
    [["--preset", "other"], /default, dotkernel/],
    [[...ORIGIN, "--url", "https://origin.example.test"], /would call itself/],
  ]) {
    await operator.fails(["init", ...args], message, { code: 2 });
  }
  assert.deepEqual(readdirSync(operator.folder), []);
});

test("a .gitignore in UTF-16 becomes one that git can read", async (t) => {
  const operator = newOperator(t);
  operator.write(".gitignore", Buffer.from("\uFEFFmine\r\n", "utf16le"));
  await operator.json(["init"]);
  assert.equal(
    readFileSync(join(operator.folder, ".gitignore"), "utf8"),
    "mine\nnode_modules/\n.wrangler/\n.dev.vars*\n",
  );
});
