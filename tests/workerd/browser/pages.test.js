import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, bodyOf, USER } from "../../support/client.js";
import { assertPasses, assertRevoked, assertTokenError } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { alertOn, App, assertPage, formOn, queryOf, SIGNED_OUT, Visitor } from "../../support/visitor.js";

const ROUTES = [
  { path: "/office/*", allow: ["admin"], browser: "admin" },
  { path: "/*", allow: ["user"], browser: "user" },
];
const site = { SITE_NAME: "A & B", SITE_LOGO: "https://cdn.test/a.svg?v=1", SITE_COLOR: "#fd0" };
const edge = await edgeForFile({
  probe: true,
  settings: { BROWSER_SIGN_IN: "true", ROUTES, THROTTLE_FAILURES: "3", ...site },
});
const root = await Management.signIn(edge);
const [mail, chat] = [await App.register(edge, root), await App.register(edge, root)];
const SIGN_IN = "/security/ui/sign-in";
const isSignedIn = async (visitor) => (await visitor.copy().call("/a")).status === 200;

test("a page has the look of the site, and loads nothing but its logo", async () => {
  const page = await new Visitor(edge).open(SIGN_IN);
  assertPage(page, 200, /A &amp; B.*--brand:#ffdd00;--on-brand:#000.*src="https:\/\/cdn.test\/a.svg\?v=1"/s);
  assert.match(
    page.headers.get("content-security-policy"),
    /^default-src 'none'; .*img-src https:\/\/cdn.test data:; .*frame-ancestors 'none'$/,
  );
  assert.equal(page.headers.get("cache-control"), "no-store");
});

test("promise: A page is served only to a browser navigation, and only that page can submit its form.", async () => {
  const visitor = new Visitor(edge);
  const page = await visitor.open(SIGN_IN);
  for (const destination of ["empty", "iframe", "frame", "object", "embed", "script"]) {
    const headers = { "sec-fetch-dest": destination };
    for (const answer of [await visitor.open(SIGN_IN, { headers }), await visitor.submit(page, USER, { headers })]) {
      assertPage(answer, 403);
      assert.doesNotMatch(answer.text, /<form/);
    }
  }
  for (const from of ["same-site", "cross-site"])
    assertPage(await visitor.submit(page, USER, { headers: { "sec-fetch-site": from } }), 403);
  const anothers = formOn(await new Visitor(edge).open(SIGN_IN)).fields.form_token;
  for (const form_token of [undefined, anothers]) assertPage(await visitor.submit(page, { ...USER, form_token }), 403);
  assert.equal(await isSignedIn(visitor), false);

  bodyOf(await visitor.submit(page, USER));
  const question = await visitor.open("/security/ui/sign-out");
  assertPage(await visitor.submit(question, { form_token: formOn(page).fields.form_token }), 403);
  assertPage(await visitor.submit(question, {}, { headers: { "sec-fetch-site": "same-site" } }), 403);
  assert.equal(await isSignedIn(visitor), true);
});

test("return_to never leaves the site", async () => {
  const visitor = new Visitor(edge);
  await visitor.signIn();
  const targets = [
    "//evil.test",
    "/\\evil.test",
    "/\t/evil.test",
    "/\n/evil.test",
    " //evil.test",
    "https://evil.test",
    "javascript:alert(1)",
    "evil.test",
    `${edge.url}.evil.test/`,
    `${edge.url}@evil.test/`,
    `${edge.url}//evil.test`,
    `/${"a".repeat(9000)}`,
    SIGN_IN,
  ];
  for (const return_to of targets) {
    assert.equal((await visitor.call(`${SIGN_IN}?${queryOf({ return_to })}`)).location, "/", return_to);
    assert.ok(
      [null, SIGN_IN].includes(
        (await new Visitor(edge).call(`/security/ui/sign-out?${queryOf({ return_to })}`)).location,
      ),
    );
  }
  assert.equal(
    (await visitor.call(`${SIGN_IN}?${queryOf({ return_to: `${edge.url}/é a?b=\\` })}`)).location,
    "/%C3%A9%20a?b=%5C",
  );
});

test("an error keeps the name and the destination, and never the password", async () => {
  const visitor = new Visitor(edge, "203.0.113.9");
  const typed = { username: " Nobody@example.test", password: "a wrong guess" };
  const page = await visitor.signIn(typed, "/a?b");
  assertPage(page, 400, /do not match/);
  assert.deepEqual([formOn(page).fields.username, formOn(page).fields.return_to], [typed.username, "/a?b"]);
  assert.ok(!`${page.text}${edge.output}`.includes(typed.password));
  assert.equal(alertOn(await visitor.submit(page, { ...USER, password: "wrong" })), alertOn(page));
  assertPage(await visitor.submit(page, { password: "" }), 400, /Enter your/);
  assertPage(await visitor.submit(page, { password: "p".repeat(40_000) }), 413);
  assertPage(await visitor.submit(page, (await root.newUser({ status: "pending" })).credentials), 403, /not active/);
  assert.equal((await visitor.submit(page, USER)).path, "/a?b");
});

test("the page and the password grant share one throttle and one audit trail", async () => {
  const user = await root.newUser();
  const [visitor, wrong] = [new Visitor(edge), { ...user.credentials, password: "wrong" }];
  await edge.trySignIn(wrong);
  await visitor.signIn(wrong);
  await visitor.signIn(wrong);
  assertPage(await visitor.signIn(user.credentials), 429, /Try again in 15 minutes/);
  bodyOf(await edge.trySignIn(user.credentials), 429);
  assert.deepEqual(
    (await root.all("audit", { target: `user:${user.id}`, action: "sign_in_failed" })).map(({ count }) => count),
    [3],
  );
});

test("two tabs, the back button and a form whose cookie has gone all end well", async () => {
  const visitor = new Visitor(edge);
  const [first, second] = [await visitor.open("/one"), await visitor.open("/two")];
  assert.equal(bodyOf(await visitor.submit(first, USER)).url, "/one");
  const tokens = await mail.tokens(visitor);
  assert.equal(bodyOf(await visitor.submit(second, USER)).url, "/two");
  assert.equal(bodyOf(await visitor.open(first.path)).url, "/one");
  await assertPasses(edge, tokens.access_token);

  visitor.cookies.clear();
  const again = await visitor.submit(first, USER);
  assertPage(again, 403, /expired/);
  assert.equal(bodyOf(await visitor.submit(again, { password: USER.password })).url, "/one");
});

test("promise: Signing out ends what that browser signed in to, and nothing else.", async () => {
  const [here, elsewhere] = [new Visitor(edge), new Visitor(edge)];
  const earlier = await mail.tokens(here);
  const later = await chat.tokens(here, { prompt: "login", scope: "openid offline_access" });
  const [pending, others, byPassword] = [await chat.grant(here), await mail.tokens(elsewhere), await edge.signIn()];
  await here.signIn(ADMIN, "/office/a");
  const copied = here.copy();

  const answer = await here.open(
    `/oauth/logout?${queryOf({ id_token_hint: later.id_token, post_logout_redirect_uri: SIGNED_OUT, state: "a b" })}`,
  );
  assert.equal(answer.location, `${SIGNED_OUT}?state=a%20b`);
  assert.deepEqual([...here.cookies.keys()], []);
  for (const path of ["/a", "/office/a"]) bodyOf(await copied.call(path), 401);
  for (const [app, tokens] of [
    [mail, earlier],
    [chat, later],
  ]) {
    await assertRevoked(edge, tokens.access_token);
    assertTokenError(await app.refresh(tokens), 400, "invalid_grant");
  }
  assertTokenError(await chat.trade(pending), 400, "invalid_grant");
  for (const { access_token } of [others, byPassword]) await assertPasses(edge, access_token);
  assert.equal(await isSignedIn(elsewhere), true);
});

test("a link signs nobody out without a question, unless it has an ID token of this session", async () => {
  const visitor = new Visitor(edge);
  const [own, foreign] = [await mail.tokens(visitor), await mail.tokens(new Visitor(edge))];
  const logout = (fields) => visitor.open(`/oauth/logout?${queryOf(fields)}`);
  for (const fields of [
    { id_token_hint: own.id_token, post_logout_redirect_uri: "https://evil.test/" },
    { id_token_hint: own.id_token, client_id: chat.credentials.client_id },
    { id_token_hint: own.access_token },
    { post_logout_redirect_uri: SIGNED_OUT },
  ])
    assertPage(await logout(fields), 400, /could not sign you out/);
  assertPage(await logout({}), 200, /<form/);
  const question = await logout({ id_token_hint: foreign.id_token, post_logout_redirect_uri: SIGNED_OUT, state: "s" });
  assertPage(await visitor.submit(question, { post_logout_redirect_uri: "https://evil.test/" }), 400);
  assert.equal(await isSignedIn(visitor), true);

  assert.equal((await visitor.submit(question)).location, `${SIGNED_OUT}?state=s`);
  await assertRevoked(edge, own.access_token);
  await assertPasses(edge, foreign.access_token);
  assertPage(await logout({}), 200, /You are signed out/);
});

test("someone else's sign-in in the same browser signs the first person out", async () => {
  const visitor = new Visitor(edge);
  const first = await mail.tokens(visitor);
  await mail.tokens(visitor, { prompt: "login" }, (await root.newUser()).credentials);
  await assertRevoked(edge, first.access_token);
});

test("a storage fault is 503 on every page, and changes no cookie", async (t) => {
  t.after(() => edge.probe.reset());
  const [visitor, newcomer] = [new Visitor(edge), new Visitor(edge)];
  await visitor.signIn();
  const [question, form, cookies] = [
    await visitor.open("/security/ui/sign-out"),
    await newcomer.open(SIGN_IN),
    new Map(visitor.cookies),
  ];
  await edge.probe.inject({ on: "d1", effect: "error" });
  for (const answer of [
    await visitor.open(mail.request().path),
    await visitor.open(SIGN_IN),
    await visitor.submit(question),
  ])
    assertPage(answer, 503);
  const kept = await newcomer.submit(form, USER);
  assertPage(kept, 503, /not available/);
  await edge.probe.heal();
  assert.deepEqual(visitor.cookies, cookies);
  assert.equal(await isSignedIn(visitor), true);
  bodyOf(await newcomer.submit(kept, { password: USER.password }));
});

test("an app that has outlasted the cookie is still signed out, and no other", async () => {
  const visitor = new Visitor(edge);
  const [own, other] = [await mail.tokens(visitor), await chat.tokens(visitor)];
  const answer = await new Visitor(edge).open(
    `/oauth/logout?${queryOf({ id_token_hint: own.id_token, post_logout_redirect_uri: SIGNED_OUT })}`,
  );
  assert.equal(answer.location, SIGNED_OUT);
  assertTokenError(await mail.refresh(own), 400, "invalid_grant");
  await assertPasses(edge, other.access_token);
});
