import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertBadClient, assertEnded, assertPasses, assertRevoked } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const edge = await edgeForFile({ probe: true });
const root = await Management.signIn(edge);
await root.create("roles", { name: "worker", kind: "client" });
await root.create("scopes", { name: "jobs" });

const rotate = async ({ path }, json) => bodyOf(await root.send("POST", `${path}/secret`, json));

test("a new client may do nothing, and its generated secret is shown once", async () => {
  const { secret, ...created } = await root.create("clients", { id: "bare" });
  const { uid, created_at, updated_at } = created;
  assert.match(secret, /^[\w-]{43,}$/);
  assert.deepEqual(created, {
    id: "bare",
    uid,
    name: "bare",
    redirect_uris: [],
    post_logout_redirect_uris: [],
    signs_in: null,
    public: false,
    password_grant: true,
    third_party: false,
    client_credentials: false,
    introspect: false,
    manage_users: false,
    manage_admins: false,
    revoked: false,
    roles: [],
    scopes: ["api"],
    default_scopes: ["api"],
    previous_secret_expires_at: null,
    created_at,
    updated_at,
  });
  assert.deepEqual(await root.get("clients/bare"), created);
  assert.deepEqual(await root.all("clients", { search: "bar" }), [created]);
  assert.equal(
    bodyOf(await edge.trySignIn({ client_id: "bare", client_secret: secret }), 400).error,
    "unauthorized_client",
  );
  assertApiError(await root.send("POST", "clients", { id: "bare" }), 409);
});

test("a chosen secret works, is not echoed, and is stored as a slow hash", async () => {
  const client = await root.newClient({ signs_in: "user", secret: "shipped in the app" });
  assert.equal(client.secret, undefined);
  await edge.signIn(client.credentials);
  const [{ secret_hash }] = await edge.sql("SELECT secret_hash FROM oauth_clients WHERE id = ?", client.id);
  assert.match(secret_hash, /^\$argon2id\$/);
});

for (const [name, secret] of [
  ["generated", undefined],
  ["chosen", "the first secret"],
]) {
  test(`a ${name} secret works until the overlap ends, and tokens outlive it`, async () => {
    const client = await root.newClient({ signs_in: "user", secret });
    const tokens = await edge.signIn(client.credentials);
    const rotated = await rotate(client, { overlap: 600 });
    const current = { ...client.credentials, client_secret: rotated.secret };
    assert.equal(rotated.previous_secret_expires_at, rotated.updated_at + 600);
    await edge.signIn(client.credentials);
    await edge.signIn(current);
    await edge.probe.advanceClock(601);
    assertBadClient(await edge.trySignIn(client.credentials));
    await assertPasses(edge, tokens.access_token);
    await edge.refresh(tokens.refresh_token, current);
  });
}

test("without an overlap the old secret stops at once, also one that the isolate has verified", async () => {
  const client = await root.newClient({ signs_in: "user", secret: "the first secret" });
  await edge.signIn(client.credentials);
  assert.equal((await rotate(client, { secret: "the second secret", overlap: 0 })).secret, undefined);
  assertBadClient(await edge.trySignIn(client.credentials));
  await edge.signIn({ ...client.credentials, client_secret: "the second secret" });
});

const endings = {
  revoking: async ({ path }) => {
    await root.patch(path, { revoked: true });
    await root.patch(path, { revoked: false });
  },
  deleting: async ({ path, id, credentials }) => {
    await root.delete(path);
    assertApiError(await root.send("GET", path), 404);
    await root.newClient({ id, signs_in: "user", secret: credentials.client_secret });
  },
  "changing signs_in": async ({ path }) => {
    await root.patch(path, { signs_in: null });
    await root.patch(path, { signs_in: "user" });
  },
};
for (const [name, endAndRestore] of Object.entries(endings)) {
  test(`${name} ends a client's tokens, and undoing it brings none back`, async () => {
    const client = await root.newClient({ signs_in: "user" });
    const [tokens, unrelated] = [await edge.signIn(client.credentials), await edge.signIn()];
    await endAndRestore(client);
    await assertEnded(edge, tokens, client.credentials);
    await assertPasses(edge, unrelated.access_token);
    const later = await edge.signIn(client.credentials);
    await assertPasses(edge, (await edge.refresh(later.refresh_token, client.credentials)).access_token);
    const { items } = bodyOf(await edge.call("/security/account/sessions", { token: later.access_token }));
    assert.equal(items.filter(({ client_id }) => client_id === client.id).length, 1);
  });
}

test("changing roles, scopes or permissions voids a machine's tokens", async () => {
  const { path, credentials } = await root.newClient({ client_credentials: true });
  for (const change of [{ roles: ["worker"] }, { scopes: ["api", "jobs"] }, { manage_users: true }]) {
    const token = await edge.machineToken(credentials);
    await root.patch(path, change);
    await assertRevoked(edge, token);
  }
  const { roles, scopes } = decodeJwt(await edge.machineToken({ ...credentials, scope: "jobs" }));
  assert.deepEqual([roles, scopes], [["worker"], ["jobs"]]);
});

test("bad input is named and changes nothing", async () => {
  const { path } = await root.newClient();
  const before = await root.all("clients");
  const cases = [
    [{ roles: ["superuser"] }, /superuser/],
    [{ scopes: ["unheard-of"] }, /unheard-of/],
    [{ scopes: ["api"], default_scopes: ["jobs"] }, /jobs|default_scopes/],
    [{ signs_in: "client" }, /signs_in|client/],
    [{ revoked: "yes" }, /revoked/],
    [{ secret_hash: "x" }, /secret_hash/],
  ];
  for (const [fields, cause] of cases) {
    assertApiError(await root.send("POST", "clients", { id: "bad", ...fields }), 400, cause);
    assertApiError(await root.send("PATCH", path, fields), 400, cause);
  }
  for (const id of ["", "a b", "a/b", ".a", "x".repeat(65)])
    assertApiError(await root.send("POST", "clients", { id }), 400);
  for (const json of [{ secret: "" }, { overlap: -1 }, { overlap: 31_536_001 }]) {
    assertApiError(await root.send("POST", `${path}/secret`, json), 400, new RegExp(Object.keys(json)[0]));
  }
  assert.deepEqual(await root.all("clients"), before);
});
