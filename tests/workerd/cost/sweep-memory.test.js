// An isolate has 128 MB, and Wasm memory never shrinks. Many of the largest bodies at once must fit.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { atOnce, countStatuses } from "../../support/fixtures.js";
import { envelopeInputs } from "./sweep-inputs.js";
import { LIMITS, operations, pages } from "./sweep-routes.js";
import { startSite } from "./sweep-site.js";
import { fill, numbered } from "./sweep-texts.js";
import { withCredentials } from "./sweep.js";

const AT_ONCE = 40;
const WASM_BYTES = 100 * 2 ** 20;
const IMPORT = "POST /security/admin/import";
const IMPORT_ROWS = 1000;
/** Imports take turns, and on a slow machine the last may give up waiting. */
const IN_TURNS = { delayMs: 5, mayBeBusy: true };
const BODIES = [
  "largest multipart, of text to escape",
  "most form fields",
  "most JSON members",
  "most JSON items",
  "deepest JSON",
];

const site = await startSite();
after(() => site.edge.stop());
const superuser = { ...site.nobody(), tokens: { access_token: site.root.token } };
const { probe } = site.edge;

async function routeFor(caller, name) {
  const routes = name.includes("/ui/") ? await pages(site, caller) : await operations(site);
  return routes.find((route) => route.name === name);
}

/** Storage is slow meanwhile, so that each request holds its body while the others arrive. */
async function sendAtOnce(t, name, send, { delayMs = 100, mayBeBusy = false } = {}) {
  await probe.inject({ on: "d1", effect: "delay", ms: delayMs });
  const answers = await atOnce(AT_ONCE, send);
  await probe.reset();
  const { bytes, instances } = await probe.wasmMemory();
  t.diagnostic(`${name}: ${JSON.stringify(countStatuses(answers))}, ${bytes >> 20} MiB`);
  assert.ok(bytes < WASM_BYTES, `${name}: Wasm memory is ${bytes >> 20} MiB`);
  assert.equal(instances, 1, `${name}: a trap`);
  const served = answers.filter(({ status }) => !(mayBeBusy && status === 503));
  assert.ok(served.length > 0, `${name}: none was served`);
  assert.deepEqual(
    served.filter(({ status }) => status >= 500).map(({ text }) => text),
    [],
    name,
  );
  return served;
}

async function sendBodies(t, caller, name, options) {
  const route = await routeFor(caller, name);
  const values = await route.prepare(caller);
  const inputs = envelopeInputs(route, true).filter((input) => BODIES.includes(input.name));
  assert.equal(inputs.length, BODIES.length);
  for (const input of inputs) {
    const { body, ...request } = withCredentials(input.make(values), route, caller);
    const bytes = Buffer.from(body);
    await sendAtOnce(t, input.name, () => site.send({ ...request, body: bytes }), options);
  }
}

for (const who of ["nobody", "user"]) {
  for (const name of ["POST /oauth/token", "POST /security/ui/sign-in", IMPORT]) {
    test(`${AT_ONCE} of the largest bodies for ${name}, from ${who}`, async (t) => {
      await sendBodies(t, await site[who]({ inBrowser: name.includes("/ui/") }), name);
    });
  }
}

test(`${AT_ONCE} imports of the JSON that is worst to parse, from a superuser`, (t) =>
  sendBodies(t, superuser, IMPORT, IN_TURNS));

test(`${AT_ONCE} imports of real rows, from a superuser`, async (t) => {
  const [{ password_hash }] = await site.edge.sql("SELECT password_hash FROM users LIMIT 1");
  const long = (head) => `${head}${"\u{20000}".repeat(100)}@example.test`;
  const users = numbered(IMPORT_ROWS, (n) => ({ identity: long(n), email: long(n), password_hash, roles: ["user"] }));
  const text = JSON.stringify({ users });
  const body = Buffer.from(fill(LIMITS.import, " ", text));
  const headers = { "content-type": "application/json" };
  const request = { method: "POST", target: "/security/admin/import", token: site.root.token, headers, body };
  const answers = await sendAtOnce(t, "real rows", () => site.send(request), IN_TURNS);
  // They all bring the same rows, so one that loses the race to create them gets 409.
  assert.deepEqual(
    answers.filter(({ status }) => ![200, 409].includes(status)),
    [],
  );
  assert.equal(
    answers.reduce((sum, answer) => sum + (answer.body.created ?? 0), 0),
    IMPORT_ROWS,
  );
});
