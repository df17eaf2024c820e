// What each release stored and answered, against today's build.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { decodeJwt } from 'jose';
import { bodyOf } from '../support/client.js';
import { startEdge } from '../support/edge.js';
import { assertBadRefreshToken, assertEnded, assertPasses, assertRevoked, REVOKED } from '../support/expect.js';
import { dumpTables } from '../support/fixtures.js';
import { ROOT } from '../support/miniflare-workers.js';
import { answersOf, operationsOf, varsOf } from './observe.js';

/** Each frozen release, and how many migrations it had. */
const RELEASES = { '781eb0c': 1 };
const MIGRATIONS = readdirSync(join(ROOT, 'migrations')).toSorted();

/** `actual`, less the fields that `expected` does not have: a later release may add some. */
function within(expected, actual) {
  if (Array.isArray(actual)) return actual.map((item, index) => within(expected?.[index], item));
  if (!actual || !expected || typeof actual !== 'object') return actual;
  return Object.fromEntries(Object.keys(expected).map((name) => [name, within(expected[name], actual[name])]));
}

async function restore(edge, { tables, kv }, migrationCount) {
  for (const name of MIGRATIONS.slice(0, migrationCount)) await edge.sqlFile(join('migrations', name));
  await edge.sql('DELETE FROM token_horizon');
  for (const [table, rows] of Object.entries(tables).filter(([name, rows]) => name !== 'sqlite_sequence' && rows.length > 0)) {
    const columns = Object.keys(rows[0]);
    const values = columns.map((column) => `value ->> '${column}'`);
    await edge.sql(`INSERT INTO ${table} (${columns}) SELECT ${values} FROM json_each(?1)`, JSON.stringify(rows));
  }
  await edge.kvPut(kv);
  for (const name of MIGRATIONS.slice(migrationCount)) await edge.sqlFile(join('migrations', name));
}

for (const [release, migrationCount] of Object.entries(RELEASES)) {
  const folder = join(import.meta.dirname, release);
  const [storage, held, answers, operations] = ['storage', 'held', 'answers', 'operations'].map((name) =>
    JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8')),
  );

  describe(`the state of release ${release}`, () => {
    let edge;
    before(async () => {
      edge = await startEdge({ migrate: false, probe: true, settings: { ...(await varsOf(folder)), ...storage.settings } });
      await restore(edge, storage, migrationCount);
      // Past the time in which a refresh token needs no record in KV.
      await edge.probe.advanceClock(3600);
    });
    after(() => edge.stop());

    test('the migrations keep every row and column', async () => {
      assert.deepEqual(within(storage.tables, await dumpTables(edge)), storage.tables);
    });

    test('with its wrangler.toml, every recorded request is answered as it was', async () => {
      const now = await answersOf(edge, held);
      assert.equal(now.length, answers.length);
      answers.forEach((answer, index) => assert.deepEqual(within(answer, now[index]), answer));
    });

    test('every OpenAPI operation keeps its id, parameters, fields and statuses', async () => {
      const now = operationsOf(bodyOf(await edge.call('/security/openapi.json')));
      for (const [name, operation] of Object.entries(operations)) {
        for (const [part, words] of Object.entries(operation)) {
          const kept = now[name]?.[part].split(' ') ?? [];
          assert.deepEqual(words.split(' ').filter((word) => word && !kept.includes(word)), [], `${name}: ${part}`);
        }
      }
    });

    test('revoked tokens stay revoked', async () => {
      for (const tokens of Object.values(held.revoked)) await assertEnded(edge, tokens, tokens.client);
      await assertRevoked(edge, held.ofRevokedClient.access_token);
    });

    test('live tokens pass and refresh', async () => {
      for (const tokens of Object.values(held.live)) {
        const { uid, sub } = decodeJwt(tokens.access_token);
        const next = await edge.refresh(tokens.refresh_token, tokens.client);
        for (const token of [tokens.access_token, next.access_token]) {
          const told = await assertPasses(edge, token);
          assert.deepEqual([told['x-auth-id'], decodeURIComponent(told['x-auth-identity'])], [uid, sub]);
        }
      }
    });

    test('a spent refresh token still ends its login session, and a logout still ends a token', async () => {
      assertBadRefreshToken(await edge.tryRefresh(held.spent.refresh_token), REVOKED);
      await assertRevoked(edge, held.live.refreshed.access_token);
      bodyOf(await edge.logout(held.live.user.access_token), 204);
      await assertRevoked(edge, held.live.user.access_token);
    });

    test('every password and client secret signs in, also after a rehash, and no withdrawn one does', async () => {
      for (const login of [...held.logins, ...held.logins]) await assertPasses(edge, (await edge.signIn(login)).access_token);
      const statuses = [];
      for (const login of held.refusedLogins) statuses.push((await edge.trySignIn(login)).status);
      assert.deepEqual(statuses, [400, 401, 400, 401]);
    });

    test('its wrangler.toml still deploys', async (t) => {
      const site = mkdtempSync(join(tmpdir(), 'edge-auth-release-'));
      t.after(() => rmSync(site, { recursive: true }));
      mkdirSync(join(site, 'node_modules'));
      symlinkSync(ROOT, join(site, 'node_modules', 'edge-auth'));
      cpSync(join(folder, 'wrangler.toml'), join(site, 'wrangler.toml'));
      const command = [join(ROOT, 'cli', 'main.ts'), 'deploy', '--dry-run', '--json'];
      const { stdout } = await promisify(execFile)(process.execPath, command, { cwd: site, env: { ...process.env, WRANGLER_SEND_METRICS: 'false' } });
      assert.equal(JSON.parse(stdout).dry_run, true);
    });
  });
}
