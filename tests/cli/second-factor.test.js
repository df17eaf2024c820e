// `login` with a second factor, and the commands that manage an account's factors and address.
import assert from "node:assert/strict";
import { test } from "node:test";
import { URI } from "otpauth";
import { ADMIN_CLIENT } from "../support/client.js";
import { siteForFile, WRONG_CODE } from "../support/credentials.js";
import { newOperator } from "./operator.js";

const site = await siteForFile();
const { edge, root } = site;
const REQUIRED = { REQUIRE_SECOND_FACTOR: ["admin"] };

const login = ({ identity }) => ["login", identity, "--url", edge.url];
const secretsOf = ({ credentials }) => ({
  EDGE_AUTH_PASSWORD: credentials.password,
  EDGE_AUTH_CLIENT_SECRET: ADMIN_CLIENT.client_secret,
});

test("a code comes from stdin, the environment or --otp, and the login then needs none", async (t) => {
  const [operator, admin] = [newOperator(t), await site.withTotp(await root.newAdmin())];
  const env = secretsOf(admin);
  await operator.json(login(admin), {
    input: `${admin.credentials.password}\nadmin\n${await site.nextCode(admin.totp)}\n`,
  });
  await operator.json(login(admin), { env: { ...env, EDGE_AUTH_OTP: admin.recoveryCodes[0] } });
  await operator.json([...login(admin), "--otp", await site.nextCode(admin.totp)], { env });
  await site.with(REQUIRED, () => operator.json(["user", "list"]));
});

test("a missing or wrong code is named, and no login is stored", async (t) => {
  const [operator, admin] = [newOperator(t), await site.withTotp(await root.newAdmin())];
  const env = secretsOf(admin);
  await operator.fails(login(admin), /authenticator app.*EDGE_AUTH_OTP/, { env, code: 2 });
  await operator.fails(login(admin), /The password is right, and the code is not/, { env, input: WRONG_CODE });
  await operator.fails([...login(admin), "--otp", WRONG_CODE], /the password and the code/, { env });
  await operator.fails(["user", "list"], /not logged in/);
});

test("at a terminal, an admin who must have a factor adds one, and may mistype", async (t) => {
  const [operator, admin] = [newOperator(t), await root.newAdmin()];
  const appOf = (shown) => URI.parse(/otpauth:\S+/.exec(shown)[0]);
  let first;
  const replies = [
    () => "0",
    async (shown) => (first = await site.nextCode(appOf(shown))),
    () => first,
    (shown) => site.nextCode(appOf(shown)),
  ];
  const { code, stdout, stderr } = await site.with(REQUIRED, () =>
    operator.converse(login(admin), replies, secretsOf(admin)),
  );
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^Logged in to .*\n$/);
  assert.equal(stderr.match(/did not work/g).length, 2);
  const recoveryCodes = stderr.match(/(?<=^ {2})\w{4}(-\w{4}){3}$/gm);
  assert.equal(recoveryCodes.length, 10);
  await edge.signIn({ ...admin.credentials, otp: recoveryCodes[9] });
});

test("a login from before the demand ends, and a script is shown no key", async (t) => {
  const [operator, admin] = [newOperator(t), await root.newAdmin()];
  const env = secretsOf(admin);
  await operator.json(login(admin), { env });
  await site.with(REQUIRED, async () => {
    await operator.fails(["user", "list"], /edge-auth login/);
    const { stderr } = await operator.fails(login(admin), /Run login at a terminal/, { env });
    assert.doesNotMatch(stderr, /otpauth/);
  });
});

test("without FACTOR_SECRET, login points to the page that adds a passkey", async (t) => {
  const [operator, admin] = [newOperator(t), await root.newAdmin()];
  const { code, stderr } = await site.with({ ...REQUIRED, FACTOR_SECRET: "" }, () =>
    operator.converse(login(admin), [], secretsOf(admin)),
  );
  assert.match(stderr, /passkey.*\/security\/ui\/account\?kind=admin/);
  assert.equal(code, 1);
});

test("clear-factors lets a user or an admin in on the password again", async (t) => {
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  for (const [kind, account] of [
    ["user", await site.withTotp()],
    ["admin", await site.withTotp(await root.newAdmin())],
  ]) {
    assert.match((await operator.run([kind, "show", account.identity])).stdout, /^factors +totp$/m);
    assert.deepEqual(await operator.json([kind, "clear-factors", account.identity]), { cleared: account.id });
    await edge.signIn(account.credentials);
  }
});

test("--email sets an account's address, and an empty one removes it", async (t) => {
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  const created = await operator.json(["user", "create", "ana", "--email", "ana@example.test"], {
    input: "a long password\n",
  });
  assert.equal(created.email, "ana@example.test");
  await operator.fails(["user", "update", "ana", "--email", "nowhere"], /email/);
  assert.equal((await operator.json(["user", "update", "ana", "--email", ""])).email, undefined);
});
