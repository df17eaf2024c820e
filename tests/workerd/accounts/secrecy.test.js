import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { dumpTables, edgeForTest } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

test("promise: Storage and logs hold no usable password, secret or token.", async (t) => {
  const edge = await edgeForTest(t, { probe: true, quickHashes: false, settings: { LOG_ALLOWED: "true" } });
  const root = await Management.signIn(edge);
  const [password, newPassword, mistyped, chosenSecret] = ["first", "second", "mistyped", "client"].map(
    (word) => `${word}-sesame`,
  );
  const typedAsName = "misplaced-passphrase";
  const user = await root.newUser({ password });
  const app = await root.newClient({ signs_in: "user", secret: chosenSecret });
  const machine = await root.newClient({ client_credentials: true, introspect: true });
  const rotated = bodyOf(await root.send("POST", `${machine.path}/secret`, {}));
  const credentials = { ...user.credentials, ...app.credentials };
  const first = await edge.signIn(credentials);
  const second = await edge.refresh(first.refresh_token, app.credentials);
  const third = await edge.refresh(second.refresh_token, app.credentials);
  const machineToken = await edge.machineToken(machine.credentials);
  const token = third.access_token;
  await edge.call(`/users/1?access_token=${token}`, { token });

  const asJson = { "content-type": "application/json" };
  const answers = [
    await edge.trySignIn({ ...credentials, password: mistyped }),
    await edge.trySignIn({ ...credentials, username: typedAsName }),
    await edge.trySignIn({ ...credentials, client_secret: mistyped }),
    await edge.trySignIn({ ...credentials, password: [password] }),
    await edge.call("/security/generate-token", { headers: asJson, body: `"${password}"` }),
    await edge.call(`/security/generate-token?password=${password}`),
    await edge.call("/users/1", { token: third.refresh_token }),
    await edge.call("/oauth/introspect", { form: { ...machine.credentials, token: third.refresh_token } }),
    await root.send("POST", "users", password),
    await root.send("POST", "users", { identity: "x", password: password.repeat(100) }),
    await root.send("POST", "import", { users: [{ identity: "x", password_hash: password }, password] }),
    await edge.call("/security/account/password", {
      token,
      json: { current_password: mistyped, new_password: newPassword },
    }),
    await edge.call("/security/account/password", {
      token,
      json: { current_password: password, new_password: newPassword },
    }),
    await edge.tryRefresh(first.refresh_token, app.credentials),
    await root.send("PATCH", user.path, { password }),
    await root.send("GET", "audit"),
  ];
  await edge.call("/last");
  await edge.logged({ path: "/last" });

  const { SIGNING_KEY, TOKEN_SECRET, ORIGIN_SECRET } = edge.settings;
  const accessTokens = [root.token, machineToken, ...[first, second, third].map(({ access_token }) => access_token)];
  const secrets = [
    "sesame",
    machine.secret,
    rotated.secret,
    ...accessTokens.map((jwt) => jwt.split(".")[2]),
    ...[first, second, third].map(({ refresh_token }) => refresh_token.slice(-24)),
    SIGNING_KEY.split("\n")[10],
    TOKEN_SECRET,
    ORIGIN_SECRET,
  ];
  const places = {
    logs: edge.output,
    answers: answers.map(({ text }) => text),
    "storage calls": await edge.probe.calls(),
    D1: await dumpTables(edge),
    KV: await edge.kvEntries(),
  };
  for (const [place, content] of Object.entries(places)) {
    const text = JSON.stringify(content);
    assert.ok(
      text.includes(place === "KV" ? app.credentials.client_id : user.id),
      `${place} should hold a trace of all this`,
    );
    // A name has to be looked up, but it is not kept.
    if (place !== "storage calls") assert.ok(!text.includes(typedAsName), place);
    for (const secret of secrets)
      assert.ok(!text.includes(secret), `${place}: ${text.substr(text.indexOf(secret) - 80, 160)}`);
  }
});
