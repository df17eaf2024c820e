// What each release stored and answered, against today's build.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { promisify } from "node:util";
import { decodeJwt } from "jose";
import { bodyOf } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { assertBadRefreshToken, assertEnded, assertPasses, assertRevoked, REVOKED } from "../support/expect.js";
import { ROOT } from "../support/miniflare-workers.js";
import { Clock } from "./clock.js";
import { assertAnswersKept, assertOperationsKept, assertRowsKept } from "./compare.js";
import { readFixture, RELEASES } from "./fixture.js";
import { answersOf, varsOf } from "./observe.js";
import { restore } from "./storage.js";

for (const release of RELEASES) {
  const folder = join(import.meta.dirname, release);
  const { storage, held, answers, operations } = readFixture(folder);

  describe(`the state of release ${release}`, () => {
    let edge;
    before(async () => {
      edge = await startEdge({
        migrate: false,
        probe: true,
        settings: { ...(await varsOf(folder)), ...storage.settings },
      });
      await restore(edge, storage);
      // Past the time in which a refresh token needs no record in KV.
      await new Clock(edge).set(storage.frozenAt + 3600);
    });
    after(() => edge.stop());

    test("the migrations keep every row and column", () => assertRowsKept(edge, storage.tables));

    test("with its wrangler.toml, every recorded request is answered as it was", async () => {
      assertAnswersKept(await answersOf(edge, held), answers);
    });

    test("every OpenAPI operation keeps its id, parameters, fields and statuses", () =>
      assertOperationsKept(edge, operations));

    test("revoked tokens stay revoked", async () => {
      for (const tokens of Object.values(held.revoked)) await assertEnded(edge, tokens, tokens.client);
      await assertRevoked(edge, held.ofRevokedClient.access_token);
    });

    test("live tokens pass and refresh", async () => {
      for (const tokens of Object.values(held.live)) {
        const { uid, sub } = decodeJwt(tokens.access_token);
        const next = await edge.refresh(tokens.refresh_token, tokens.client);
        for (const token of [tokens.access_token, next.access_token]) {
          const told = await assertPasses(edge, token);
          assert.deepEqual([told["x-auth-id"], decodeURIComponent(told["x-auth-identity"])], [uid, sub]);
        }
      }
    });

    test("a spent refresh token still ends its login session, and a logout still ends a token", async () => {
      assertBadRefreshToken(await edge.tryRefresh(held.spent.refresh_token), REVOKED);
      await assertRevoked(edge, held.live.refreshed.access_token);
      bodyOf(await edge.logout(held.live.user.access_token), 204);
      await assertRevoked(edge, held.live.user.access_token);
    });

    test("every password and client secret signs in, also after a rehash, and no withdrawn one does", async () => {
      for (const login of [...held.logins, ...held.logins])
        await assertPasses(edge, (await edge.signIn(login)).access_token);
      const statuses = [];
      for (const login of held.refusedLogins) statuses.push((await edge.trySignIn(login)).status);
      assert.deepEqual(statuses, [400, 401, 400, 401]);
    });

    test("its wrangler.toml still deploys", async (t) => {
      const site = mkdtempSync(join(tmpdir(), "edge-auth-release-"));
      t.after(() => rmSync(site, { recursive: true }));
      mkdirSync(join(site, "node_modules"));
      symlinkSync(ROOT, join(site, "node_modules", "edge-auth"));
      cpSync(join(folder, "wrangler.toml"), join(site, "wrangler.toml"));
      const command = [join(ROOT, "cli", "main.ts"), "deploy", "--dry-run", "--json"];
      const { stdout } = await promisify(execFile)(process.execPath, command, {
        cwd: site,
        env: { ...process.env, WRANGLER_SEND_METRICS: "false" },
      });
      assert.equal(JSON.parse(stdout).dry_run, true);
    });
  });
}
