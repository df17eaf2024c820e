import assert from "node:assert/strict";
import { test } from "node:test";
import { newOperator } from "./operator.js";

test("each command that runs the Worker has help with examples", async (t) => {
  const operator = newOperator(t);
  for (const command of ["init", "dev", "deploy", "doctor", "recover", "keys rotate", "routes explain"]) {
    const { code, stdout } = await operator.run([...command.split(" "), "--help"]);
    assert.match(stdout, new RegExp(`Examples:\n  edge-auth ${command}`));
    assert.equal(code, 0);
  }
});

test("a password given as an argument is refused and not repeated", async (t) => {
  const operator = newOperator(t);
  for (const args of [["--password=hunter2"], ["--password", "hunter2"], ["-phunter2"], ["hunter2"]]) {
    const { stderr } = await operator.fails(["recover", "admin", ...args], /--help/, { code: 2 });
    assert.doesNotMatch(stderr, /hunter2/);
  }
});

test("an error is JSON under --json, and carries no control characters", async (t) => {
  const { stdout, stderr } = await newOperator(t).fails(
    ["doctor", "--json", "--config", "\u001b[2J\u202e"],
    /There is no/,
  );
  assert.ok(JSON.parse(stdout).error.includes("\u001b[2J\u202e"));
  for (const unsafe of ["\u001b", "\u202e"]) assert.ok(!(stdout + stderr).includes(unsafe));
});

test("a configuration that does not parse is reported with its line", async (t) => {
  const operator = newOperator(t);
  operator.write("wrangler.toml", 'name = "x"\nmain = oops\n');
  await operator.fails(["deploy", "--dry-run"], /Cannot read .*wrangler\.toml, line 2/);
});

test("a process of its own ends with the command's exit code", async (t) => {
  const operator = newOperator(t);
  const codeOf = async (...args) => (await operator.spawn(args).done).code;
  assert.deepEqual(
    [await codeOf("routes", "explain", "GET", "/"), await codeOf("user", "list"), await codeOf("nonsense")],
    [0, 1, 2],
  );
});
