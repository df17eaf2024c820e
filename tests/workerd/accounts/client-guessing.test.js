// A chosen client secret can be guessed, so past the limiter a guess must learn nothing.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { bodyOf } from "../../support/client.js";
import { assertRetryLater } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const LIMIT = 3;
const SECRET = "a chosen secret";
const edge = await edgeForFile({ signInLimit: LIMIT });
const root = await Management.signIn(edge);
const newClient = (secret) => root.newClient({ client_credentials: true, introspect: true, signs_in: "user", secret });

const inBody = (path, fields) => (client_id, client_secret, address) =>
  edge.call(path, { address, form: { ...fields, client_id, client_secret } });
const machineToken = inBody("/oauth/token", { grant_type: "client_credentials" });
const WAYS = {
  "the client_credentials grant": machineToken,
  "the refresh grant": inBody("/security/refresh-token", { grant_type: "refresh_token", refresh_token: "nonsense" }),
  revocation: inBody("/oauth/revoke", { token: "nonsense" }),
  introspection: inBody("/oauth/introspect", { token: "nonsense" }),
  "a Basic header": (id, secret, address) =>
    edge.call("/oauth/token", {
      address,
      form: { grant_type: "client_credentials" },
      headers: { authorization: `Basic ${btoa(`${id}:${secret}`)}` },
    }),
};

let networks = 0;
const newAddress = () => `2001:db8:${++networks}::1`;

/** The local limiter counts by the clock's minute, and would forget the guesses when that turns. */
async function guessPastTheLimit(attempt, id, address) {
  const left = 60_000 - (Date.now() % 60_000);
  if (left < 5000) await sleep(left);
  for (let count = 0; count <= 2 * LIMIT; count++) {
    if ((await attempt(id, `guess ${count}`, address)).status === 429) return;
  }
  assert.fail("guessing was never limited");
}

test("promise: Past the rate limit, guesses at a client secret reveal nothing and do not lock out other networks.", async (t) => {
  for (const [name, attempt] of Object.entries(WAYS)) {
    await t.test(`through ${name}`, async () => {
      const [{ id }, owner, stranger] = [await newClient(SECRET), newAddress(), newAddress()];
      bodyOf(await machineToken(id, SECRET, owner));
      await guessPastTheLimit(attempt, id, stranger);
      const [right, wrong] = [
        await attempt(id, SECRET, stranger.replace("::1", "::2")),
        await attempt(id, "a guess", stranger),
      ];
      assertRetryLater(right, 429);
      assert.equal(right.text, wrong.text);

      bodyOf(await machineToken(id, SECRET, owner));
      bodyOf(await machineToken(id, SECRET, newAddress()));
    });
  }
});

test("a guesser on the owner's network learns nothing either, and other clients there go on", async () => {
  const [{ id }, other, shared] = [await newClient(SECRET), await newClient(SECRET), newAddress()];
  bodyOf(await machineToken(id, SECRET, shared));
  await guessPastTheLimit(machineToken, id, shared);
  assertRetryLater(await machineToken(id, SECRET, shared), 429);
  bodyOf(await machineToken(other.id, SECRET, shared));
});

test("a client that knows its secret is never limited", async () => {
  const [{ id }, address] = [await newClient(SECRET), newAddress()];
  for (let count = 0; count < 4 * LIMIT; count++) bodyOf(await machineToken(id, SECRET, address));
});

test("a generated secret cannot be guessed, so guesses do not stop its owner even on the same network", async () => {
  const [{ id, secret }, address] = [await newClient(), newAddress()];
  for (let count = 0; count < 4 * LIMIT; count++) await machineToken(id, `guess ${count}`, address);
  bodyOf(await machineToken(id, secret, address));
});
