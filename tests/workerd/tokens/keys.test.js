import assert from "node:assert/strict";
import { test } from "node:test";
import { calculateJwkThumbprint, createRemoteJWKSet, decodeProtectedHeader, jwtVerify } from "jose";
import { bodyOf } from "../../support/client.js";
import { ISSUER } from "../../support/edge.js";
import { assertPasses, assertRefused } from "../../support/expect.js";
import { atOnce, edgeForTest } from "../../support/fixtures.js";
import { newSigningKey, signingKey } from "../../support/keys.js";

const JWKS_PATH = "/.well-known/jwks.json";
const jwksOf = (...keys) => JSON.stringify({ keys });
const published = async ({ jwk }) => ({ ...jwk, use: "sig", alg: "RS256", kid: await calculateJwkThumbprint(jwk) });

test("50 JWKS requests on a cold start give the same public key and touch no storage", async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  const expected = { keys: [await published(signingKey())] };
  for (const answer of await atOnce(50, () => edge.call(JWKS_PATH))) assert.deepEqual(bodyOf(answer), expected);
  assert.deepEqual(await edge.probe.calls(), []);
});

test("publish, switch and retire log nobody out, and jose follows through the JWKS URL", async (t) => {
  const [oldKey, newKey] = [signingKey(), newSigningKey()];
  const edge = await edgeForTest(t);
  const fetchKeys = () => createRemoteJWKSet(new URL(edge.url + JWKS_PATH), { timeoutDuration: 30_000 });
  const kidOf = ({ access_token }) => decodeProtectedHeader(access_token).kid;
  const assertValid = async ({ access_token }, keys) => {
    await jwtVerify(access_token, keys, { issuer: ISSUER });
    await assertPasses(edge, access_token);
  };
  const first = await edge.signIn();

  await edge.restart({ VERIFY_KEYS: jwksOf(newKey.jwk) });
  const keysFetchedBeforeSwitch = fetchKeys();
  const second = await edge.refresh(first.refresh_token);
  assert.equal(kidOf(second), kidOf(first));
  await assertValid(first, keysFetchedBeforeSwitch);

  await edge.restart({ SIGNING_KEY: newKey.pem, VERIFY_KEYS: jwksOf(oldKey.jwk) });
  const third = await edge.refresh(second.refresh_token);
  assert.equal(kidOf(third), await calculateJwkThumbprint(newKey.jwk));
  await assertValid(third, keysFetchedBeforeSwitch);
  await assertValid(first, fetchKeys());

  await edge.restart({ VERIFY_KEYS: undefined });
  assertRefused(await edge.call("/users/1", { token: first.access_token }), 401, "Invalid token");
  await assert.rejects(jwtVerify(first.access_token, fetchKeys()), { code: "ERR_JWKS_NO_MATCHING_KEY" });
  await assertValid(third, fetchKeys());
  await assertValid(await edge.refresh(third.refresh_token), fetchKeys());
});

test("a key listed twice is published once", async (t) => {
  const edge = await edgeForTest(t, { settings: { VERIFY_KEYS: jwksOf(signingKey().jwk) } });
  assert.deepEqual(bodyOf(await edge.call(JWKS_PATH)).keys, [await published(signingKey())]);
});

test("a private key pasted into VERIFY_KEYS is never published", async (t) => {
  const privateJwk = newSigningKey().privateKey.export({ format: "jwk" });
  const edge = await edgeForTest(t, { settings: { VERIFY_KEYS: jwksOf(privateJwk) } });
  const { text } = await edge.call(JWKS_PATH);
  for (const part of ["d", "p", "q"]) assert.ok(![text, ...edge.output].join().includes(privateJwk[part]));
});
