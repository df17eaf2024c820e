// The way back: PHP takes the hashes of an export.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { startDev } from "../cli/dev-server.js";
import { newOperator } from "../cli/operator.js";
import { Management } from "../support/management.js";

function php(call, ...values) {
  const code = `echo json_encode(${call}(...json_decode(stream_get_contents(STDIN))));`;
  return JSON.parse(execFileSync("php", ["-r", code], { input: JSON.stringify(values) }));
}

test("password_verify accepts hashes that were made here, received, or rehashed at a sign-in", async (t) => {
  const operator = newOperator(t);
  await operator.json(["init"]);
  const dev = await startDev(operator);
  try {
    const root = await Management.signIn(dev);
    const passwords = { composed: "caf\u00e9 au lait", decomposed: "cafe\u0301 au lait", long: "😀".repeat(100) };
    for (const [identity, password] of Object.entries(passwords)) await root.newUser({ identity, password });
    for (const [identity, algorithm] of Object.entries({ received: "2y", rehashed: "2y", argon: "argon2id" })) {
      passwords[identity] = `żółć ${identity}`;
      await root.create("users", { identity, password_hash: php("password_hash", passwords[identity], algorithm) });
    }
    for (const username of ["rehashed", "argon"]) await dev.signIn({ username, password: passwords[username] });

    const rows = (await operator.run(["export", "users"])).stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    const hashOf = (identity) => rows.find((row) => row.identity === identity).password_hash;
    assert.match(hashOf("rehashed"), /^\$argon2id\$/);
    for (const [identity, password] of Object.entries(passwords)) {
      assert.equal(php("password_verify", password, hashOf(identity)), true, identity);
      assert.equal(php("password_verify", `${password}!`, hashOf(identity)), false, identity);
      assert.ok(hashOf(identity).length <= 100, "v4's column for an admin's hash has 100 characters");
    }
  } finally {
    await dev.stop();
  }
});
