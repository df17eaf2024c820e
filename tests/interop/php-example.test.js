import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { send } from "../support/http.js";
import { testOriginExample } from "../support/origin-example.js";
import { spawnOrigin } from "./spawn-origin.js";

const start = (secrets) =>
  spawnOrigin("php", ["-d", "display_errors=1", "-S", "127.0.0.1:0", "psr15_origin.php"], {
    ORIGIN_SECRETS: JSON.stringify(secrets),
  });

describe("the PSR-15 example", () => testOriginExample(start));

test("the PSR-15 example does not serve without a usable secret", async (t) => {
  for (const secrets of [[], [""]]) {
    const origin = await start(secrets);
    t.after(origin.stop);
    assert.match((await send(origin.url, "/a")).text, /Fatal error.*32 bytes/);
  }
});
