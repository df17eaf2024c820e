// No request that the limits allow, from a stranger or a plain user, costs more than is stated here.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { CROWD } from "./sweep-crowd.js";
import { pagePaths } from "./sweep-routes.js";
import { startSite } from "./sweep-site.js";
import { sweep } from "./sweep.js";

/** One Argon2id hash takes 19 MiB of it. */
const WASM_BYTES = 32 * 2 ** 20;
/** The user has the most sessions allowed, 100, which a sign-in counts and a new password ends. */
const BOUNDS = {
  nobody: { statements: 35, rowsRead: 120, rowsWritten: 40 },
  user: { statements: 35, rowsRead: 1200, rowsWritten: 150 },
};
/** These must succeed, or the sweep has stopped reaching the handlers. */
const REACHED = {
  nobody: [
    "POST /oauth/register",
    "POST /security/account/reset",
    "POST /security/ui/sign-up",
    "POST /security/ui/confirm",
  ],
  user: [
    "POST /oauth/token",
    "POST /security/account/password",
    "POST /security/ui/account end_all",
    "POST /security/ui/consent",
  ],
};

describe("the costliest inputs to every route and page", { concurrency: true }, () => {
  for (const [who, bounds] of Object.entries(BOUNDS)) {
    test(`stay within bounds for ${who}`, async (t) => {
      assert.ok(bounds.rowsRead < CROWD, "a scan would not show");
      const site = await startSite();
      t.after(() => site.edge.stop());
      const results = await Array.fromAsync(sweep(site, who));

      const faults = results.flatMap(({ route, input, cost }) => {
        const over = Object.keys(bounds).filter((name) => cost[name] > bounds[name]);
        const found = cost.status >= 500 ? ["status", ...over] : over;
        return found.map((name) => `${route}, ${input}: ${name} ${cost[name]}`);
      });
      const { bytes, instances } = await site.edge.probe.wasmMemory();
      const most = Object.keys(bounds).map((name) => `${name} ${Math.max(...results.map(({ cost }) => cost[name]))}`);
      t.diagnostic(`${results.length} requests; at most ${most.join(", ")}; Wasm memory ${bytes >> 20} MiB`);
      assert.deepEqual(faults, []);
      assert.equal(instances, 1, "a trap");
      assert.ok(bytes <= WASM_BYTES, `Wasm memory is ${bytes >> 20} MiB`);

      const usual = new Map(results.filter(({ input }) => input === "usual").map(({ route, cost }) => [route, cost]));
      for (const route of REACHED[who])
        assert.ok(usual.get(route)?.rowsWritten > 0 && usual.get(route).status < 400, `${route} did nothing`);
      for (const path of pagePaths())
        assert.notEqual(usual.get(`GET ${path}`).status, 404, `turn on the feature behind ${path}`);
    });
  }
});
