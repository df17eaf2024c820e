import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { after, test } from "node:test";
import { workerUrl } from "../../cli/api/url.ts";
import { ADMIN_CLIENT } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { newOperator } from "./operator.js";

const edge = await startEdge({ probe: true, instances: 2 });
after(() => edge.stop());

test("plain http is for loopback only", () => {
  for (const url of ["http://localhost:8787", "http://127.0.0.2", "http://[::1]:1", "https://api.example.test"]) {
    assert.equal(workerUrl(`${url}/`), url);
  }
  for (const url of ["http://api.example.test", "http://127.0.0.1.example.test", "http://localhost.example.test"]) {
    assert.throws(() => workerUrl(url), /Plain http/);
  }
  for (const url of ["api.example.test", "ftp://example.test", "https://a:b@example.test", "https://example.test/v1"]) {
    assert.throws(() => workerUrl(url), /a scheme and a host only/);
  }
});

test("a login is stored for its owner alone, without the password", async (t) => {
  const operator = newOperator(t);
  const env = { EDGE_AUTH_URL: edge.url, EDGE_AUTH_PASSWORD: "dotadmin", EDGE_AUTH_CLIENT_SECRET: "admin" };
  const { stdout } = await operator.run(["login"], { env });
  assert.match(stdout, /^Logged in to .* as admin \(.*superuser.*\)\.\n$/);

  const [file] = operator.loginFiles();
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.equal(statSync(dirname(file)).mode & 0o777, 0o700);
  assert.doesNotMatch(readFileSync(file, "utf8"), /dotadmin/);
});

test("a failed login says which secret was wrong and stores nothing", async (t) => {
  const operator = newOperator(t);
  const login = ["login", "--url", edge.url];
  await operator.fails(login, /Check the identity and the password/, { input: "wrong\nadmin\n" });
  await operator.fails(login, /Check the secret of the client "admin"/, { input: "dotadmin\nwrong\n" });
  await operator.fails(login, /EDGE_AUTH_CLIENT_SECRET/, { input: "dotadmin\n", code: 2 });
  await operator.fails(["user", "list"], /not logged in/);
});

test("each Worker has its own login, and the tool never guesses between them", async (t) => {
  const operator = newOperator(t);
  const otherUrl = edge.instances[1].url;
  await operator.logIn(edge.url);
  await operator.fails(["user", "list", "--url", otherUrl], /not logged in to/);
  await operator.logIn(otherUrl);
  await operator.fails(["user", "list"], /Choose one with --url/, { code: 2 });
  await operator.json(["logout", "--url", edge.url]);
  assert.equal(operator.storedLogin().url, otherUrl);
  await operator.json(["user", "list"]);
});

test("logging out, or in again, ends the session at the Worker", async (t) => {
  const operator = newOperator(t);
  for (const command of [() => operator.logIn(edge.url), () => operator.json(["logout"])]) {
    await operator.logIn(edge.url);
    const { refreshToken } = operator.storedLogin();
    await command();
    assert.equal((await edge.tryRefresh(refreshToken, ADMIN_CLIENT)).body.hint, "Token has been revoked");
  }
  assert.deepEqual(operator.loginFiles(), []);
});

test("an ended or damaged login says how to log in again", async (t) => {
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  await edge.logout(operator.storedLogin().accessToken);
  await operator.fails(["user", "list"], /Your login has ended\. Run: edge-auth login --url http/);
  writeFileSync(operator.loginFiles()[0], "{");
  await operator.fails(["user", "list"], /not logged in to/);
});

test("an expired token is refreshed, by several commands at once too", async (t) => {
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  for (let day = 0; day < 2; day++) {
    const before = operator.storedLogin();
    await edge.probe.advanceClock(86_401);
    await Promise.all([1, 2, 3].map(() => operator.json(["user", "list"])));
    assert.notEqual(operator.storedLogin().refreshToken, before.refreshToken);
  }
  assert.equal(statSync(operator.loginFiles()[0]).mode & 0o777, 0o600);
});

test("the login outlives a new secret for its own client", async (t) => {
  const operator = newOperator(t);
  await operator.logIn(edge.url);
  await operator.json(["client", "rotate-secret", "admin", "--overlap", "0"]);
  await edge.probe.advanceClock(86_401);
  assert.equal((await operator.json(["user", "list"])).items.length, 1);
});
