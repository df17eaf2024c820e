// What the console's screens ask for, on a large site beside a new one.
import assert from "node:assert/strict";
import { decimal, type Case } from "../case.ts";
import { accountIdOf, addAccounts, addAuditEvents } from "../fixtures.ts";
import { harness } from "../harness.ts";
import { inTurns, median, ratio } from "../rounds.ts";
import { edgeAuth, Runtime } from "../runtime.ts";

const ACCOUNTS = 100_000;
const EVENTS = 1_000_000;
const DAY = 86_400;

export const lists: Case = async ({ build, rounds }) => {
  await using runtime = await Runtime.start([edgeAuth("large", build), edgeAuth("new", build)]);
  const sites = [await runtime.install("large"), await runtime.install("new")];
  await addAccounts(sites[0]!.sql, ACCOUNTS);
  await addAuditEvents(sites[0]!.sql, EVENTS, ACCOUNTS, 90 * DAY);
  const admins = await Promise.all(
    sites.map(async ({ client }) => ({ client, tokens: await client.signIn(harness.ADMIN) })),
  );

  const now = Math.floor(Date.now() / 1000);
  const questions = {
    "A page of users": "users?limit=25",
    "A search of users": "users?limit=25&search=user54",
    "A page of events": "audit?limit=25",
    "An account's history": `audit?limit=25&target=user:${accountIdOf(54_321)}`,
    "Events from an address that has none": "audit?limit=25&address=203.0.113.9",
    "The chart of 24 hours": `audit/counts?step=3600&since=${now - DAY}`,
    "The chart of 30 days": `audit/counts?step=${DAY}&since=${now - 30 * DAY}`,
  };
  const rows = [];
  for (const [name, path] of Object.entries(questions)) {
    const timers = admins.map(({ client, tokens }) => async () => {
      const start = performance.now();
      const { status } = await client.call(`/security/admin/${path}`, { token: tokens.access_token });
      assert.equal(status, 200);
      return performance.now() - start;
    });
    const [large, small] = await inTurns(rounds, timers);
    rows.push([name, decimal(median(large!)), decimal(ratio(large!, small!).value, 1)]);
  }
  const title = `Lists, with ${decimal(ACCOUNTS)} accounts and ${decimal(EVENTS)} audit events in 90 days`;
  return { figures: [], tables: [{ title, head: ["Request", "p50 ms", "÷ on a new site"], rows }] };
};
