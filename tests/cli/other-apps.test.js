// Third parties, and clients that registered themselves, through the commands.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { startDev } from "./dev-server.js";
import { Operator } from "./operator.js";

const edge = await edgeForFile();
const operator = new Operator();
after(() => operator.remove());
await operator.logIn(edge.url);

const URI = "https://partner.test/callback";
const standing = (client) => [client.third_party, client.signs_in, client.password_grant];

test("a client is made a third party, and one of our own again", async () => {
  const { stdout, stderr } = await operator.run(["client", "create", "partner", "--third-party", "--json"]);
  assert.deepEqual(standing(JSON.parse(stdout)), [true, "user", false]);
  assert.match(stderr, /Give it --redirect-uris\.\n.*--scopes/);
  assert.doesNotMatch(stderr, /cannot get tokens/);
  await operator.fails(["client", "update", "partner", "--client-credentials"], /can only sign in users/);
  assert.deepEqual(standing(await operator.json(["client", "update", "partner", "--no-third-party"])), [
    false,
    "user",
    false,
  ]);
});

test("a client whose id is a URL is listed, shown, barred and deleted", async () => {
  const id = "https://agent.test/a%20b/client.json?v=1&w=2";
  await edge.sql(
    `INSERT INTO oauth_clients (id, uid, secret_hash, public, name, redirect_uris, created_at, updated_at, password_grant, third_party, registration)
     VALUES (?1, ?2, '', 1, 'Agent', ?3, 1, 1, 0, 1, 'metadata')`,
    id,
    crypto.randomUUID(),
    URI,
  );
  assert.match(
    (await operator.run(["client", "list", "--search", "https://"])).stdout,
    /REGISTRATION.*\nhttps:\S+ .* metadata +Agent /,
  );
  assert.match((await operator.run(["client", "show", id])).stdout, /^registration +metadata$/m);
  assert.equal((await operator.json(["client", "update", id, "--revoked"])).revoked, true);
  assert.equal((await operator.json(["audit", "--target", `client:${id}`])).items.length, 1);
  assert.deepEqual(await operator.json(["client", "delete", id]), { deleted: id });
  assert.deepEqual(await edge.sql("SELECT id FROM oauth_clients WHERE id = ?1", id), []);
});

test("an export keeps a third party as one, and leaves out those that registered themselves", async (t) => {
  const source = new Operator();
  await source.json(["init"]);
  const dev = await startDev(source, "--var", 'RESOURCES:[{"path":"/mcp"}]', "--var", "CLIENT_REGISTRATION:dynamic");
  t.after(() => dev.stop().then(() => source.remove()));
  await (await Management.signIn(dev)).newClient({ id: "moved", third_party: true, redirect_uris: [URI] });
  assert.equal((await dev.call("/oauth/register", { method: "POST", json: { redirect_uris: [URI] } })).status, 201);

  const { stdout, stderr } = await source.run(["export", "clients"]);
  assert.match(stderr, /Left out 1 that registered themselves/);
  assert.doesNotMatch(stdout, /"app-/);
  await operator.json(["import", "clients", operator.write("clients.jsonl", stdout), "--update"]);
  assert.deepEqual(standing(await operator.json(["client", "show", "moved"])), [true, "user", false]);
});
