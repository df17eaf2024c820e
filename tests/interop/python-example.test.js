import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { testOriginExample } from "../support/origin-example.js";
import { spawnOrigin } from "./spawn-origin.js";

const SERVERS = {
  Waitress: ["flask_origin.py"],
  Gunicorn: ["-m", "gunicorn", "--bind", "127.0.0.1:0", "flask_origin:app"],
};

const start = (args, secrets) =>
  spawnOrigin("python3", args, { PYTHONPATH: "../../../examples/python", ORIGIN_SECRETS: JSON.stringify(secrets) });

for (const [name, args] of Object.entries(SERVERS)) {
  describe(`the Python example in Flask on ${name}`, () => testOriginExample((secrets) => start(args, secrets)));
}

test("the Python example does not start without a usable secret", async () => {
  for (const secrets of [[], [""]]) {
    await assert.rejects(async () => (await start(SERVERS.Waitress, secrets)).stop(), /32 bytes/);
  }
});
