// What each release handed out with its optional features on, against today's build.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { after, before, beforeEach, describe, test } from "node:test";
import { optionsOn, Passkey } from "../support/authenticator.js";
import { bodyOf, FRONTEND } from "../support/client.js";
import {
  assertApiError,
  assertBadCredentials,
  assertPasses,
  assertRevoked,
  assertTokenError,
} from "../support/expect.js";
import { PASSWORD } from "../support/management.js";
import { until } from "../support/until.js";
import { answerAtApp, App, assertPage, CALLBACK, claimsOf, queryOf, SIGNED_OUT } from "../support/visitor.js";
import { NEW_PASSWORD, pathOf, sendPasskey, SIGN_IN } from "../support/credentials.js";
import { browserWith, codeAt, cookiesOf, passkeyFrom, sendForm } from "./belongings.js";
import { Clock } from "./clock.js";
import { assertAnswersKept, assertOperationsKept, assertRowsKept } from "./compare.js";
import { SITE, startFeatureSite } from "./feature-site.js";
import { readFixture, RELEASES } from "./fixture.js";
import { featureAnswersOf } from "./observe-features.js";
import { varsOf } from "./observe.js";
import { restore } from "./storage.js";

async function assertSignedIn(browser, id, path = "/user/a") {
  const told = bodyOf(await browser.call(path)).headers;
  assert.equal(told["x-auth-id"], id);
  return told;
}

async function assertSignedOut(browser, path = "/user/a") {
  bodyOf(await browser.call(path), 401);
}

for (const release of RELEASES) {
  const folder = join(import.meta.dirname, release);
  if (!existsSync(join(folder, "features"))) continue;
  const { storage, held, answers, operations } = readFixture(join(folder, "features"));
  const { sessions, otherApps, links, factors, tickets, forms, codes, resource } = held;

  describe(`the optional features of release ${release}`, () => {
    let edge, clock, app;
    before(async () => {
      edge = await startFeatureSite({
        migrate: false,
        instances: 2,
        settings: { ...(await varsOf(folder)), ...storage.settings },
      });
      await restore(edge, storage);
      [clock, app] = [new Clock(edge), new App(edge, held.app)];
    });
    // For each test anew, so that nothing expires on a slow machine. No token is then young enough to pass unasked.
    beforeEach(() => clock.set(storage.frozenAt + 30));
    after(() => edge.stop());

    const post = (path, json, token) => edge.call(`/security/account/${path}`, { json, token });
    const askSilently = async ({ client, cookies }) =>
      answerAtApp(
        await browserWith(edge, cookies).open(
          new App(edge, client).request({ resource, scope: "read", prompt: "none" }).path,
        ),
      );

    async function assertForResource({ access_token, refresh_token }, { id, client }) {
      assert.deepEqual([claimsOf(access_token).aud, refresh_token.slice(0, 5)], [resource, "ear2_"]);
      const told = await assertPasses(edge, access_token, "/mcp/a");
      assert.deepEqual(
        [told["x-auth-id"], told["x-auth-client"], told["x-auth-scopes"]],
        [id, client.client_id, "read"],
      );
      bodyOf(await edge.call("/other", { token: access_token }), 401);
    }

    async function signInWith(passkey, changes) {
      const browser = browserWith(edge);
      const page = await browser.open(SIGN_IN);
      await sendPasskey(browser, page, passkey.get(optionsOn(page), changes));
      return browser;
    }

    async function addressOf(username) {
      const { id_token } = await app.tokens(
        browserWith(edge),
        { scope: "openid email" },
        { username, password: PASSWORD },
      );
      return { username, email: claimsOf(id_token).email, verified: claimsOf(id_token).email_verified };
    }

    test("the migrations keep every row and column", () => assertRowsKept(edge, storage.tables));

    test("with its settings, every recorded request is answered as it was", async () => {
      assertAnswersKept(await featureAnswersOf(edge, held), answers);
    });

    test("every OpenAPI operation keeps its id, parameters, fields and statuses", () =>
      assertOperationsKept(edge, operations));

    test("a cold isolate judges by its shared copy of the revocation log, without D1", async () => {
      const [{ url, text, takenAt, live, revoked }, cold] = [held.sharedCopy, edge.instances[1]];
      const coldClock = new Clock(cold);
      await edge.probe.untilSettled();
      await edge.cachePut(url, text);
      await cold.probe.inject({ on: "d1", effect: "error" });
      // On a loaded machine the cache can outlast the Worker's patience.
      await until(async () => {
        await coldClock.set(takenAt + 1);
        return (await cold.call("/users/1", { token: live })).status === 200;
      }, "a token to pass on the shared copy");
      await assertRevoked(cold, revoked);
    });

    test("a live cookie passes as it is, and one that was signed out stays dead", async () => {
      for (const { kind, id, cookies } of sessions.live) {
        const browser = browserWith(edge, cookies);
        assert.equal((await assertSignedIn(browser, id, `/${kind}/a`))["x-auth-kind"], kind);
        assert.deepEqual(cookiesOf(browser), cookies);
      }
      for (const { kind, cookies } of sessions.signedOut)
        await assertSignedOut(browserWith(edge, cookies), `/${kind}/a`);
    });

    test("a cookie that is stale, by its age or by a change of roles, is renewed", async () => {
      for (const { kind, id, cookies } of [...sessions.stale, sessions.promoted]) {
        const browser = browserWith(edge, cookies);
        await assertSignedIn(browser, id, `/${kind}/a`);
        assert.notDeepEqual(cookiesOf(browser), cookies);
        await assertSignedIn(browser, id, `/${kind}/a`);
      }
      assert.match(
        (await assertSignedIn(browserWith(edge, sessions.promoted.cookies), sessions.promoted.id))["x-auth-roles"],
        /editor/,
      );
    });

    test("a sign-in form that was left open signs in, but only with its cookie", async () => {
      const { id, form, credentials } = forms.signIn;
      const typed = { username: credentials.username, password: credentials.password };
      await assertSignedOut((await sendForm(edge, { ...form, cookies: {} }, typed)).browser);
      const { browser, answer } = await sendForm(edge, form, typed);
      assert.equal(answer.path, "/user/a");
      await assertSignedIn(browser, id);
    });

    test("a code is traded, and a spent one ends the session that it made", async () => {
      await clock.set(codes.issuedAt + 15);
      const { id_token, access_token } = bodyOf(await app.trade(codes.live.grant));
      assert.deepEqual([claimsOf(id_token).sub, claimsOf(id_token).nonce], [codes.live.id, codes.live.nonce]);
      await assertPasses(edge, access_token);
      await assertForResource(
        bodyOf(await new App(edge, codes.forResource.client).trade(codes.forResource.grant)),
        codes.forResource,
      );

      await assertPasses(edge, codes.spent.tokens.access_token);
      assertTokenError(await app.trade(codes.spent.grant), 400, "invalid_grant");
      await assertRevoked(edge, codes.spent.tokens.access_token);
    });

    test("an ID token names its account, and signs its browser and its app out", async () => {
      const { cookies, tokens } = held.hinted;
      const { path } = app.request({ id_token_hint: tokens.id_token, prompt: "none" });
      assert.ok(answerAtApp(await browserWith(edge, cookies).open(path)).code);
      assert.equal(answerAtApp(await browserWith(edge, held.observed.cookies).open(path)).error, "login_required");

      const next = bodyOf(await app.refresh(tokens));
      const logout = `/oauth/logout?${queryOf({ id_token_hint: tokens.id_token, post_logout_redirect_uri: SIGNED_OUT })}`;
      assert.equal((await browserWith(edge, cookies).open(logout)).location, SIGNED_OUT);
      await assertSignedOut(browserWith(edge, cookies));
      await assertRevoked(edge, tokens.access_token);
      assertTokenError(await app.refresh(next), 400, "invalid_grant");
    });

    test("a TOTP seed gives codes that sign in, but not the one that was used", async () => {
      for (const { credentials, uri, usedAt } of factors.totp) {
        await clock.set(usedAt);
        assertBadCredentials(await edge.trySignIn({ ...credentials, otp: codeAt(uri, usedAt) }));
        await clock.set(storage.frozenAt + 60);
        await edge.signIn({ ...credentials, otp: codeAt(uri, clock.now()) });
      }
    });

    test("a TOTP seed that was waiting can be confirmed", async () => {
      const { uri, token } = factors.pendingTotp;
      bodyOf(await post("totp/confirm", { otp: codeAt(uri, clock.now()) }, token));
    });

    test("a recovery code signs in once", async () => {
      for (const { credentials, recoveryCodes, usedRecoveryCode } of factors.totp) {
        await edge.signIn({ ...credentials, otp: recoveryCodes[0] });
        for (const otp of [usedRecoveryCode, recoveryCodes[0]])
          assertBadCredentials(await edge.trySignIn({ ...credentials, otp }));
      }
    });

    for (const { id, cookies, passkey: kept, answered } of factors.passkeys) {
      test(`a passkey with ${kept.algorithm} signs in, but not with its last counter or an answered challenge`, async () => {
        const passkey = passkeyFrom(kept);
        await assertSignedIn(browserWith(edge, cookies), id, "/vault/a");
        await assertSignedOut(await signInWith(passkey, { counter: kept.counter }));
        await assertSignedOut(
          (await sendForm(edge, answered, { passkey: JSON.stringify(passkey.get(answered.options)) })).browser,
        );
        await assertSignedIn(await signInWith(passkey), id, "/vault/a");
      });
    }

    test("an open passkey challenge signs in, or adds a passkey", async () => {
      const [{ id, passkey }] = factors.passkeys;
      const signed = passkeyFrom(passkey).get(forms.passkeySignIn.options, { counter: 1000 });
      await assertSignedIn(
        (await sendForm(edge, forms.passkeySignIn, { passkey: JSON.stringify(signed) })).browser,
        id,
      );

      const [{ form, id: owner }, added] = [forms.newPasskey, new Passkey(SITE)];
      assertPage((await sendForm(edge, form, { passkey: JSON.stringify(added.create(form.options)) })).answer, 200);
      await assertSignedIn(await signInWith(added), owner);
    });

    test("a ticket finishes its sign-in, and a voided one does not", async () => {
      const finish = async ({ form, otp }) => (await sendForm(edge, form, { otp })).browser;
      await assertSignedIn(await finish(tickets.secondStep), tickets.secondStep.id, "/vault/a");
      await assertSignedOut(await finish(tickets.voided));
    });

    test("an enrollment token adds the factor that a role requires", async () => {
      const { credentials, token } = tickets.enrollment;
      const { uri } = bodyOf(await post("totp", { current_password: credentials.password }, token));
      const { recovery_codes } = bodyOf(await post("totp/confirm", { otp: codeAt(uri, clock.now()) }, token));
      await edge.signIn({ ...credentials, otp: recovery_codes[0] });
    });

    test("a link signs up, resets a password or changes an address, and a used one stays dead", async () => {
      const { signUp, reset, newAddress, used } = links;
      const browser = browserWith(edge);
      await browser.submit(await browser.open(pathOf(signUp.link)), { password: NEW_PASSWORD });
      await edge.signIn({ ...FRONTEND, username: signUp.to, password: NEW_PASSWORD });

      bodyOf(await post("confirm", { token: reset.token, password: NEW_PASSWORD }), 204);
      await edge.signIn({ ...reset.credentials, password: NEW_PASSWORD });

      bodyOf(await post("confirm", { token: newAddress.token }), 204);
      const { username } = newAddress.credentials;
      assert.deepEqual(await addressOf(username), { username, email: newAddress.to, verified: true });

      for (const { token } of [...used, signUp, reset, newAddress])
        assertApiError(await post("confirm", { token, password: PASSWORD }), 400, /token/);
    });

    test("an address stays verified, or unverified", async () => {
      for (const address of links.addresses) assert.deepEqual(await addressOf(address.username), address);
    });

    test("a consent form that was left open allows its app", async () => {
      const { form, verifier, client } = forms.consent;
      const { code } = answerAtApp((await sendForm(edge, form, { decision: "allow" })).answer);
      await assertForResource(
        bodyOf(await new App(edge, client).trade({ code, code_verifier: verifier, redirect_uri: CALLBACK })),
        forms.consent,
      );
    });

    test("a client that registered and was never used can be allowed", async () => {
      const [{ id, cookies }, client] = [held.observed, otherApps.unused];
      const [browser, unused] = [browserWith(edge, cookies), new App(edge, client)];
      const { path, verifier } = unused.request({ resource, scope: "read" });
      const { code } = answerAtApp(await browser.submit(await browser.open(path), { decision: "allow" }));
      await assertForResource(bodyOf(await unused.trade({ code, code_verifier: verifier, redirect_uri: CALLBACK })), {
        id,
        client,
      });
    });

    test("a withdrawn consent stays withdrawn, and its tokens dead", async () => {
      const { client, tokens } = otherApps.withdrawn;
      bodyOf(await edge.call("/mcp/a", { token: tokens.access_token }), 401);
      assertTokenError(await new App(edge, client).refresh(tokens), 400, "invalid_grant");
      assert.equal((await askSilently(otherApps.withdrawn)).error, "consent_required");
    });

    test("a spent refresh token for a resource still ends its login session", async () => {
      const { client, tokens, successor } = otherApps.spent;
      await assertForResource(successor, otherApps.spent);
      assertTokenError(await new App(edge, client).refresh(tokens), 400, "invalid_grant");
      bodyOf(await edge.call("/mcp/a", { token: successor.access_token }), 401);
    });

    for (const [name, consent] of Object.entries(otherApps.consents)) {
      test(`the ${name} client keeps its consent, and its tokens pass at their resource only and refresh`, async () => {
        // Past the time in which a refresh token needs no record in KV.
        await clock.set(storage.frozenAt + 3600);
        await assertForResource(consent.tokens, consent);
        await assertForResource(bodyOf(await new App(edge, consent.client).refresh(consent.tokens)), consent);
        assert.ok((await askSilently(consent)).code);
      });
    }
  });
}
