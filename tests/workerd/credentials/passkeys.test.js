// Passkeys, with @simplewebauthn/server as a second opinion on each answer.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuthenticationResponse, verifyRegistrationResponse } from "@simplewebauthn/server";
import { FLAGS, optionsOn, Passkey } from "../../support/authenticator.js";
import { Client } from "../../support/client.js";
import { assertTokenError } from "../../support/expect.js";
import { atOnce, countRows } from "../../support/fixtures.js";
import { App, assertPage, claimsOf, Visitor } from "../../support/visitor.js";
import { ACCOUNT, isSignedIn, sendPasskey, SIGN_IN, siteForFile } from "../../support/credentials.js";

const site = await siteForFile();
const { edge, root } = site;
const app = await App.register(edge, root);
const { present, verified, syncable, synced, extensions } = FLAGS;
const expected = ({ challenge }) => ({
  expectedChallenge: challenge,
  expectedOrigin: edge.url,
  expectedRPID: "localhost",
});
const verdict = (verification) =>
  verification.then(
    (result) => result.verified,
    () => false,
  );
const amrOf = async (visitor) => claimsOf((await app.tokens(visitor)).id_token).amr;
const flipLast = (bytes) => Buffer.concat([bytes.subarray(0, -1), Buffer.from([bytes.at(-1) ^ 1])]);
const OTHER_CHALLENGE = optionsOn(await site.visitor().open(SIGN_IN)).challenge;

/** Name, whether it is good, and how it differs from a plain answer. */
const EITHER_CEREMONY = [
  ["plain", true, {}],
  ["synced", true, { flags: present | verified | syncable | synced }],
  ["with extensions", true, { flags: present | verified | extensions, tail: [0xa1, 0x61, 0x78, 0x01] }],
  ["with more client data", true, { client: { other_keys_can_be_added_here: "x" } }],
  ["another origin", false, { client: { origin: "https://other.test" } }],
  ["another port", false, { client: { origin: "http://localhost:1" } }],
  ["an origin that begins like ours", false, { client: { origin: `${edge.url}.other.test` } }],
  ["another browser's challenge", false, { client: { challenge: OTHER_CHALLENGE } }],
  ["a made-up challenge", false, { client: { challenge: "AAAA" } }],
  ["another type", false, { client: { type: "payment.get" } }],
  ["another RP ID", false, { rpId: "other.test" }],
  ["nobody present", false, { flags: verified }],
  ["synced, but not syncable", false, { flags: present | verified | synced }],
  ["bytes left over", false, { tail: [0] }],
];

/** Signs in with `answerFor(options)`, alone or after the password. Gives our verdict and the library's. */
async function judge(account, answerFor, { afterPassword } = {}) {
  const { passkey, credentials } = account;
  const [{ counter }] = await edge.sql("SELECT counter FROM factors WHERE id = ?", passkey.id);
  const visitor = site.visitor();
  const page = await (afterPassword ? visitor.signIn(credentials) : visitor.open(SIGN_IN));
  const response = answerFor(optionsOn(page));
  const { status } = await sendPasskey(visitor, page, response);
  assert.equal(status, isSignedIn(visitor) ? 200 : 400);
  const credential = { id: passkey.id, publicKey: passkey.publicKey, counter };
  const theirs = verifyAuthenticationResponse({
    response,
    credential,
    ...expected(optionsOn(page)),
    requireUserVerification: !afterPassword,
  });
  return { ours: isSignedIn(visitor), theirs: await verdict(theirs) };
}

async function signInAlone(passkey, changes, path = SIGN_IN) {
  const visitor = site.visitor();
  const page = await visitor.open(path);
  return Object.assign(visitor, { answer: await sendPasskey(visitor, page, passkey.get(optionsOn(page), changes)) });
}

test("promise: A passkey is accepted only for this site, the current challenge and its own account.", async () => {
  const other = await site.withPasskey();
  for (const algorithm of ["ES256", "EdDSA", "RS256"]) {
    const account = await site.withPasskey(undefined, algorithm);
    const { passkey } = account;
    for (const afterPassword of [false, true]) {
      const own = (changes) => (options) => passkey.get(options, changes);
      const cases = [
        // The checks before the signature are the same for each algorithm.
        ...EITHER_CEREMONY.slice(0, algorithm === "ES256" ? undefined : 1).map(([name, isGood, changes]) => [
          name,
          isGood,
          own(changes),
        ]),
        ["an unverified user", afterPassword, own({ flags: present })],
        ["a damaged signature", false, own({ signature: flipLast })],
        ["a cut signature", false, own({ signature: (right) => right.subarray(0, 30) })],
        ["a counter that went back", false, own({ counter: 1 })],
        ["a counter of 0 after others", false, own({ counter: 0 })],
        [
          "another account's key under this id",
          false,
          (options) => ({
            ...other.passkey.get(options, { userHandle: passkey.userHandle, counter: 999 }),
            id: passkey.id,
            rawId: passkey.id,
          }),
        ],
        [
          "another account's credential",
          false,
          (options) => other.passkey.get(options, { userHandle: afterPassword ? null : passkey.userHandle }),
        ],
      ];
      for (const [name, isGood, answerFor] of cases) {
        const verdicts = await judge(account, answerFor, { afterPassword });
        assert.deepEqual(
          verdicts,
          { ours: isGood, theirs: isGood },
          `${algorithm}, ${afterPassword ? "after the password" : "alone"}: ${name}`,
        );
      }
    }
  }
});

test("the library agrees on which new passkeys are good", async () => {
  const account = await root.newUser();
  const browser = await site.browserOf(account);
  const cases = [
    ...EITHER_CEREMONY,
    ["an unverified user", true, { flags: present }],
    ["an algorithm that was not offered", false, {}, "ES384"],
  ];
  for (const [name, isGood, changes, algorithm] of cases) {
    const [page, passkey] = [await browser.open(ACCOUNT), new Passkey(edge.url, algorithm)];
    const response = passkey.create(optionsOn(page), changes);
    assertPage(await sendPasskey(browser, page, response), isGood ? 200 : 400);
    const supportedAlgorithmIDs = optionsOn(page).pubKeyCredParams.map(({ alg }) => alg);
    const theirs = await verdict(
      verifyRegistrationResponse({
        response,
        ...expected(optionsOn(page)),
        requireUserVerification: false,
        supportedAlgorithmIDs,
      }),
    );
    assert.deepEqual(
      [await countRows(edge, "factors WHERE id = ?", passkey.id), theirs],
      [Number(isGood), isGood],
      name,
    );
  }
});

test("amr tells a device key from a synced one, and the password grant then needs a recovery code", async () => {
  const { passkey, credentials, recoveryCodes } = await site.withPasskey();
  assert.deepEqual(await amrOf(await signInAlone(passkey)), ["hwk", "mfa"]);
  assert.deepEqual(await amrOf(await signInAlone(passkey, { flags: present | verified | syncable })), ["swk", "mfa"]);
  const visitor = site.visitor();
  const step = await visitor.signIn(credentials);
  assert.deepEqual(optionsOn(step).allowCredentials, [{ type: "public-key", id: passkey.id }]);
  await sendPasskey(visitor, step, passkey.get(optionsOn(step)));
  assert.deepEqual(await amrOf(visitor), ["pwd", "hwk", "mfa"]);
  assertTokenError(await edge.trySignIn(credentials), 403, "mfa_required");
  await edge.signIn({ ...credentials, otp: recoveryCodes[0] });
});

test("twenty uses of one answer sign in once, even from a passkey that does not count", async () => {
  const [{ passkey }, visitor] = [await site.withPasskey(), site.visitor()];
  const page = await visitor.open(SIGN_IN);
  const answer = passkey.get(optionsOn(page), { counter: 0 });
  const statuses = await atOnce(20, async () => (await sendPasskey(visitor.copy(), page, answer)).status);
  assert.deepEqual(statuses.toSorted(), [200, ...Array(19).fill(400)]);
  assert.ok(isSignedIn(await signInAlone(passkey, { counter: 0 })));
});

test("a passkey opens nothing in a frame, without its user handle, at the admins' door, or for an account that is shut", async () => {
  const { passkey, path } = await site.withPasskey();
  assertPage((await signInAlone(passkey, { client: { crossOrigin: true } })).answer, 400);
  assertPage((await signInAlone(passkey, { userHandle: null })).answer, 400);
  assertPage((await signInAlone(passkey, {}, `${ACCOUNT}?kind=admin`)).answer, 400);
  await root.patch(path, { status: "pending" });
  assertPage((await signInAlone(passkey)).answer, 403, /not active/);
  await root.delete(path);
  assertPage((await signInAlone(passkey)).answer, 400);
  assert.equal(await countRows(edge, "factors WHERE id = ?", passkey.id), 0);
});

test("nobody can register the id of another account's passkey", async () => {
  const [{ passkey }, browser] = [await site.withPasskey(), await site.browserOf(await root.newUser())];
  const page = await browser.open(ACCOUNT);
  assertPage(
    await sendPasskey(browser, page, Object.assign(new Passkey(edge.url), { id: passkey.id }).create(optionsOn(page))),
    400,
  );
  assert.ok(isSignedIn(await signInAlone(passkey)));
});

test("what is no answer at all gets the page again", async () => {
  const visitor = site.visitor();
  const page = await visitor.open(SIGN_IN);
  const nested = Buffer.from([0xa1, 0x61, 0x78, ...Array(3000).fill(0x81)]).toString("base64url");
  for (const answer of [
    null,
    [],
    {},
    { id: "a", response: { clientDataJSON: "!" } },
    { id: "a", response: { clientDataJSON: "e30", attestationObject: nested } },
  ]) {
    assertPage(await sendPasskey(visitor, page, answer), 400, /did not work/);
  }
});

test("an account holds at most twenty passkeys", async () => {
  const { browser, id } = await site.withPasskey();
  const pages = await atOnce(20, () => browser.open(ACCOUNT));
  const statuses = [];
  for (const page of pages) {
    // Each new factor starts a new session, with a form token of its own.
    const current = await browser.open(ACCOUNT);
    const form_token = /name="form_token" value="([^"]*)"/.exec(current.text)[1];
    const passkey = JSON.stringify(new Passkey(edge.url).create(optionsOn(page)));
    statuses.push((await browser.submit(page, { form_token, passkey }, { pattern: /data-passkey/ })).status);
  }
  assert.deepEqual(
    [statuses.at(-1), await countRows(edge, "factors WHERE user_id = ? AND type = 'passkey'", id)],
    [400, 20],
  );
});

test("under an IP address no passkey is offered, and a challenge lapses", async () => {
  const byNumber = new Visitor(Object.assign(new Client(), { url: edge.url.replace("localhost", "127.0.0.1") }));
  assert.doesNotMatch((await byNumber.open(SIGN_IN)).text, /data-passkey="|webauthn"/);
  const [{ passkey }, visitor] = [await site.withPasskey(), site.visitor()];
  const page = await visitor.open(SIGN_IN);
  await site.wait(901);
  assertPage(await sendPasskey(visitor, page, passkey.get(optionsOn(page))), 400);
});

test("a key that was added without a PIN signs in alone only after it has shown one beside the password", async () => {
  const account = { ...(await root.newUser()), passkey: new Passkey(edge.url) };
  const browser = await site.browserOf(account);
  const page = await browser.open(ACCOUNT);
  assertPage(
    await sendPasskey(browser, page, account.passkey.create(optionsOn(page), { flags: present })),
    200,
    /recovery codes/,
  );
  assert.equal(isSignedIn(await signInAlone(account.passkey)), false);
  assert.equal((await judge(account, (options) => account.passkey.get(options), { afterPassword: true })).ours, true);
  assert.equal(isSignedIn(await signInAlone(account.passkey)), true);
});
