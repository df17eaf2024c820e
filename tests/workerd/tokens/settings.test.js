import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { assertPasses, assertRefused } from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { newSigningKey, signingKey } from "../../support/keys.js";
import { until } from "../../support/until.js";

const edge = await edgeForFile({ probe: true });

const ecKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
const bad = [
  ["SIGNING_KEY", "missing", undefined],
  ["SIGNING_KEY", "not PEM", "a secret that is not a key"],
  ["SIGNING_KEY", "a public key", signingKey().publicKey.export({ type: "spki", format: "pem" })],
  ["SIGNING_KEY", "a 1024-bit key", newSigningKey(1024).pem],
  ["SIGNING_KEY", "an EC key", ecKey],
  ["TOKEN_SECRET", "missing", undefined],
  ["TOKEN_SECRET", "short", "thirty-one bytes of secret text"],
  ["ORIGIN_SECRET", "empty", ""],
  ["ORIGIN_URL", "missing", undefined],
  ["ORIGIN_URL", "without a scheme", "api.example.test"],
  ["ISSUER", "not a URL", "edge"],
  ["ACCESS_TOKEN_TTL", "in words", "one day"],
  ["ACCESS_TOKEN_TTL", "zero", "0"],
  ["REFRESH_TOKEN_TTL", "negative", "-5"],
  ["REVOCATION_DELAY", "in words", "soon"],
  ["THROTTLE_FAILURES", "in words", "ten"],
  ["FORWARD_AUTHORIZATION", "not a boolean", "maybe"],
  ["COMPAT", "unknown", "laravel"],
  ["VERIFY_KEYS", "not a JWKS", '{"keys":[{"kty":"RSA"}]}'],
  ["ROUTES", "broken JSON", "[{"],
  ["ROUTES", "a rule with a misspelt key", '[{"path":"/*","allow":["guest"],"method":["GET"]}]'],
  ["ROUTES", "a guest rule with scopes", '[{"path":"/*","allow":["guest"],"scopes":["api"]}]'],
];

for (const [name, fault, value] of bad) {
  test(`with ${name} ${fault}, nothing passes and the log names the setting`, async () => {
    await edge.probe.configure({ [name]: value });
    const [logged, received] = [edge.logs.length, edge.origin.requests.length];
    const answers = [await edge.call("/public/x"), await edge.call("/security/health"), await edge.trySignIn()];
    assert.deepEqual(
      answers.map(({ status }) => status),
      [500, 500, 500],
    );
    assert.equal(edge.origin.requests.length, received);
    const isReport = (line) => line.event === "bad_setting" && line.cause.includes(name);
    const { cause } = await until(() => edge.logs.slice(logged).find(isReport), `a log line about ${name}`);
    if (value && /SIGNING_KEY|SECRET/.test(name)) {
      const secretPart = value.split("\n")[1] ?? value;
      assert.ok(![cause, ...answers.map(({ text }) => text)].join().includes(secretPart));
    }
  });
}

test("a Worker that starts with a bad setting passes nothing either", async (t) => {
  const own = await edgeForTest(t, { settings: { SIGNING_KEY: undefined } });
  assert.equal((await own.call("/public/x")).status, 500);
  assert.match((await own.logged({ event: "bad_setting" })).cause, /SIGNING_KEY/);
});

test("lifetimes are seconds or ISO 8601 durations, as text or as numbers", async () => {
  const cases = [
    [90, 90, "P1M", 2592000],
    ["PT1H30M", 5400, "7200", 7200],
    ["P1D", 86400, "P2W", 1209600],
  ];
  for (const [ACCESS_TOKEN_TTL, access, REFRESH_TOKEN_TTL, refresh] of cases) {
    await edge.probe.configure({ ACCESS_TOKEN_TTL, REFRESH_TOKEN_TTL });
    const { expires_in, access_token } = await edge.signIn();
    const { iat, exp, sid } = decodeJwt(access_token);
    const [session] = await edge.sql(
      "SELECT expires_at - created_at AS lifetime FROM login_sessions WHERE id = ?",
      sid,
    );
    assert.deepEqual([expires_in, exp - iat, session.lifetime], [access, access, refresh]);
  }
});

test("the same key works as PKCS#8, as PKCS#1 and with CRLF line ends", async () => {
  await edge.probe.configure({});
  const earlier = await edge.signIn();
  const pkcs1 = signingKey().privateKey.export({ type: "pkcs1", format: "pem" });
  for (const SIGNING_KEY of [pkcs1, signingKey().pem.replaceAll("\n", "\r\n")]) {
    await edge.probe.configure({ SIGNING_KEY });
    await assertPasses(edge, earlier.access_token);
    await assertPasses(edge, (await edge.signIn()).access_token);
  }
});

test("without ISSUER, the issuer is the request's origin", async () => {
  await edge.probe.configure({ ISSUER: undefined });
  const { access_token } = await edge.signIn();
  assert.equal(decodeJwt(access_token).iss, edge.url);
  await assertPasses(edge, access_token);
  const otherOrigin = await fetch(`${edge.entryUrl}/users/1`, { headers: { authorization: `Bearer ${access_token}` } });
  assertRefused({ status: otherOrigin.status, body: await otherOrigin.json() }, 401, "Invalid token");
});
