// The probe holds a request between its read and its write, so each race happens every time.
import assert from "node:assert/strict";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { bodyOf, FRONTEND } from "../../support/client.js";
import { assertApiError, assertBadCredentials, assertRevoked } from "../../support/expect.js";
import { countRows, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management, PASSWORD } from "../../support/management.js";

const ACTIVE_SUPERUSERS = `admins JOIN admin_roles ON owner_id = id WHERE role = 'superuser' AND status = 'active'`;
const NEW_SESSION = "INSERT[A-Z ]* INTO login_sessions";
const removals = {
  deleted: ["DELETE"],
  demoted: ["PATCH", { roles: ["admin"] }],
  deactivated: ["PATCH", { status: "inactive" }],
};

const edge = await edgeForFile({ probe: true });
const root = await Management.signIn(edge);

/** Runs `meanwhile` while `request` waits at its first batch that matches `sql`. */
async function overtake(sql, request, meanwhile) {
  await edge.probe.inject({ on: "d1", sql, effect: "hold", times: 1 });
  const answer = request();
  try {
    await edge.probe.untilHeld();
    await meanwhile();
  } finally {
    await edge.probe.heal();
  }
  return answer;
}

for (const [name, [method, json]] of Object.entries(removals)) {
  test(`the last active superuser cannot be ${name}, and stays signed in`, async () => {
    await root.newAdmin({ roles: ["superuser"], status: "inactive" });
    const [self] = await root.all("admins", { search: "admin" });
    assertApiError(await root.send(method, `admins/${self.id}`, json), 409, /superuser/);
    assert.deepEqual(await root.get(`admins/${self.id}`), self);
  });

  test(`of two superusers ${name} at once, one remains`, async (t) => {
    const own = await edgeForTest(t, { probe: true });
    const first = await Management.signIn(own);
    const second = await Management.signIn(own, (await first.newAdmin({ roles: ["superuser"] })).credentials);
    const ids = (await first.all("admins")).map(({ id }) => id);
    await own.probe.inject({ on: "d1", writes: true, effect: "hold" });
    const answers = Promise.all(
      [first, second].map((caller, index) => caller.send(method, `admins/${ids[index]}`, json)),
    );
    await own.probe.untilHeld(2);
    await own.probe.heal();
    assert.deepEqual((await answers).map(({ status }) => status < 300).toSorted(), [false, true]);
    assert.equal(await countRows(own, ACTIVE_SUPERUSERS), 1);
  });
}

const accountChanges = {
  "a password change": ({ path }) => root.patch(path, { password: "another password" }),
  "a deactivation": ({ path }) => root.patch(path, { status: "inactive" }),
  "a deletion": ({ path }) => root.delete(path),
};
for (const [name, change] of Object.entries(accountChanges)) {
  test(`a sign-in that races ${name} gets no tokens`, async () => {
    const user = await root.newUser();
    const answer = await overtake(
      NEW_SESSION,
      () => edge.trySignIn(user.credentials),
      () => change(user),
    );
    assert.ok([400, 401, 503].includes(answer.status), answer.text);
    assert.equal(await countRows(edge, "login_sessions WHERE account_id = ?", user.id), 0);
  });

  test(`a refresh that races ${name} gets no tokens`, async () => {
    const user = await root.newUser();
    const { refresh_token } = await edge.signIn(user.credentials);
    const answer = await overtake(
      "UPDATE login_sessions",
      () => edge.tryRefresh(refresh_token),
      () => change(user),
    );
    assert.equal(answer.status, 401, answer.text);
  });
}

test("a sign-in that races a role change gets no token with the old roles", async () => {
  const user = await root.newUser();
  const answer = await overtake(
    NEW_SESSION,
    () => edge.trySignIn(user.credentials),
    () => root.patch(user.path, { roles: [] }),
  );
  if (answer.status !== 503)
    assert.notEqual((await edge.call("/users/1", { token: bodyOf(answer).access_token })).status, 200);
});

test("a sign-in that races its client's revocation does not outlive it", async () => {
  const { path, credentials } = await root.newClient({ signs_in: "user" });
  const answer = await overtake(
    NEW_SESSION,
    () => edge.trySignIn(credentials),
    () => root.patch(path, { revoked: true }),
  );
  await root.patch(path, { revoked: false });
  if (answer.status !== 200) return assert.ok([400, 401, 503].includes(answer.status), answer.text);
  await assertRevoked(edge, answer.body.access_token);
  assert.equal((await edge.tryRefresh(answer.body.refresh_token, credentials)).status, 401);
});

async function importedUser(identity) {
  bodyOf(await root.send("POST", "import", { users: [{ identity, password_hash: bcrypt.hashSync(PASSWORD, 4) }] }));
  const [{ id }] = await root.all("users", { search: identity });
  return { path: `users/${id}`, credentials: { ...FRONTEND, username: identity, password: PASSWORD } };
}

test("the rehash of an imported password does not undo a password change", async () => {
  const { path, credentials } = await importedUser("changed meanwhile");
  await overtake(
    NEW_SESSION,
    () => edge.trySignIn(credentials),
    () => root.patch(path, { password: "another password" }),
  );
  assertBadCredentials(await edge.trySignIn(credentials));
  await edge.signIn({ ...credentials, password: "another password" });
});

test("two first sign-ins of an imported account both succeed, though one rehashes", async () => {
  const { credentials } = await importedUser("twice at once");
  bodyOf(
    await overtake(
      NEW_SESSION,
      () => edge.trySignIn(credentials),
      () => edge.signIn(credentials),
    ),
  );
});

test("a user's own password change does not undo an admin's reset", async () => {
  const { path, credentials } = await root.newUser();
  const { access_token: token } = await edge.signIn(credentials);
  const json = { current_password: PASSWORD, new_password: "the intruder's" };
  const change = () => edge.call("/security/account/password", { token, json });
  assertApiError(
    await overtake("UPDATE users", change, () => root.patch(path, { password: "reset by an admin" })),
    409,
  );
  await edge.signIn({ ...credentials, password: "reset by an admin" });
});

test("a change of one field does not undo a change of another", async () => {
  const { path } = await root.newUser();
  const rename = () => root.send("PATCH", path, { identity: "renamed in a race" });
  await overtake("UPDATE users", rename, () => root.patch(path, { status: "inactive", roles: [] }));
  const { status, roles } = await root.get(path);
  assert.deepEqual([status, roles], ["inactive", []]);
});
