// Signing out, and a change of person, leave nothing in the browser to come back by.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { assertTokenError } from "../../support/expect.js";
import { App, assertPage, formOn, NAVIGATION } from "../../support/visitor.js";
import { ACCOUNT, change, SIGN_IN } from "../../support/credentials.js";
import { connect, SIGN_OUT, site, strangersApp } from "./site.js";

const { edge, root } = site;
const signOut = async (visitor) =>
  assertPage(await visitor.submit(await visitor.open(SIGN_OUT)), 200, /You are signed out/);
const passes = async (visitor) => (await visitor.copy().call("/site/a")).status === 200;

test("promise: A form that was loaded before a sign-out does not work after it.", async () => {
  for (const end of [
    signOut,
    async (visitor) => change(visitor, await visitor.open(ACCOUNT), "end_all"),
    (_, account) => root.delete(`${account.path}/sessions`),
    async (visitor) => [
      await visitor.signIn(undefined, `${SIGN_IN}?prompt=login`),
      visitor.cookies.delete("edge-auth-user"),
    ],
  ]) {
    const [account, visitor] = [await root.newUser({ status: "pending" }), site.visitor()];
    const page = await visitor.open(SIGN_IN);
    const send = (shown) =>
      visitor.submit(shown, { username: account.identity, password: account.credentials.password });
    const refused = await send(page);
    assertPage(refused, 403, /not active/);
    await root.patch(account.path, { status: "active" });
    await send(refused);
    assert.ok(await passes(visitor));

    await end(visitor, account);
    let shown;
    for (const _ of ["reload", "reload again"]) assertPage((shown = await send(page)), 403, /had expired/);
    assert.ok(!(await passes(visitor)));
    await send(shown);
    assert.ok(await passes(visitor));
  }
});

test("a change of account clears the cache, and signing in again as the same one does not", async () => {
  const [first, second, visitor] = [await root.newUser(), await root.newUser(), site.visitor()];
  const clears = async ({ identity, credentials }) => {
    const page = await visitor.open(`${SIGN_IN}?prompt=login`);
    const { action, fields } = formOn(page);
    const answer = await visitor.call(action, {
      headers: NAVIGATION,
      form: { ...fields, username: identity, password: credentials.password },
    });
    assert.equal(answer.status, 303);
    return [page, answer].some(({ headers }) => headers.get("clear-site-data") === '"cache"');
  };
  assert.deepEqual([await clears(first), await clears(first), await clears(second)], [false, false, true]);
  await root.delete(`${second.path}/sessions`);
  assert.ok(await clears(first));
});

test("a sign-out ends the apps also if the answer to a later sign-in was lost", async () => {
  const [account, app] = [await root.newUser(), await App.register(edge, root)];
  const visitor = await site.browserOf(account);
  const tokens = await app.tokens(visitor);
  const unheard = visitor.copy();
  for (const each of [unheard, visitor]) await each.signIn(account.credentials, `${SIGN_IN}?prompt=login`);
  const refreshed = bodyOf(await app.refresh(tokens));
  await signOut(visitor);
  assertTokenError(await app.refresh(refreshed), 400, "invalid_grant");
  assert.ok(!(await passes(unheard)));
});

test("apps that outlast the session cookie are listed, and end when the browser signs out", async () => {
  const [own, theirs] = [await App.register(edge, root), await strangersApp()];
  const people = [];
  for (const _ of ["signs out", "signs in and out", "ends each on the account page"]) {
    const account = await root.newUser();
    const visitor = await site.browserOf(account);
    people.push({
      account,
      visitor,
      held: new Map([
        [own, await own.tokens(visitor)],
        [theirs, await connect(visitor, theirs)],
      ]),
    });
  }
  for (const _ of [1, 2]) {
    await site.wait(20 * 86_400);
    for (const { held } of people) for (const [app, tokens] of held) held.set(app, bodyOf(await app.refresh(tokens)));
  }
  await edge.cron();
  for (const { visitor } of people)
    for (const name of ["edge-auth-user", "edge-auth-form"]) visitor.cookies.delete(name);

  const [ann, bob, eve] = people;
  assertPage(await ann.visitor.open(SIGN_OUT), 200, /may still have access/);
  await signOut(ann.visitor);
  await bob.visitor.signIn(bob.account.credentials);
  await signOut(bob.visitor);
  const elsewhere = await site.browserOf(eve.account);
  for (const name of ["disconnect", "end_session"]) await change(elsewhere, await elsewhere.open(ACCOUNT), name);
  for (const { held } of people)
    for (const [app, tokens] of held) assertTokenError(await app.refresh(tokens), 400, "invalid_grant");
});
