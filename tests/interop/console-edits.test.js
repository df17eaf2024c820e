// A save in the console changes what was edited and nothing else, and a repeated rotation is safe.
import assert from "node:assert/strict";
import { test } from "node:test";
import { chromiumForFile } from "../support/chromium.js";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { consoleForFile, openConsole } from "./console-tab.js";

const edge = await edgeForFile({ settings: { BROWSER_SIGN_IN: "true" } });
const root = await Management.signIn(edge);
const served = await consoleForFile(edge);
const browser = await chromiumForFile();

// Created out of alphabetical order, since the Worker may list them so.
for (const name of ["writer", "auditor"]) await root.create("roles", { name, kind: "admin" });
for (const name of ["worker", "robot"]) await root.create("roles", { name, kind: "client" });
for (const name of ["write", "read"]) await root.create("scopes", { name });

/** Someone else makes the change `meanwhile` while the dialog is open. Gives the bodies that the page sent, and the result. */
async function edit(t, { path, screen = path, button, meanwhile, fields }) {
  const tab = await openConsole(t, browser, served, `/${screen}`);
  const sent = [];
  tab.page.on("request", (request) => request.method() === "PATCH" && sent.push(request.postDataJSON()));
  await tab.press(button);
  await root.patch(path, meanwhile);
  await tab.confirm("Save", fields);
  return { sent, stored: await root.get(path) };
}

const superuser = () => root.newAdmin({ roles: ["writer", "superuser", "admin"] });
const DEMOTION = { roles: ["writer", "admin"] };

test("saving the email does not give back a role that someone else removed", async (t) => {
  const { path } = await superuser();
  const { sent, stored } = await edit(t, {
    path,
    button: "Edit",
    meanwhile: DEMOTION,
    fields: { Email: "new@example.com" },
  });
  assert.deepEqual(stored.roles.toSorted(), ["admin", "writer"]);
  assert.deepEqual(sent, [{ email: "new@example.com" }]);
});

test("nor does editing the other roles", async (t) => {
  const { path } = await superuser();
  const { stored } = await edit(t, {
    path,
    button: "Edit",
    meanwhile: DEMOTION,
    fields: { auditor: true, writer: false },
  });
  assert.deepEqual(stored.roles.toSorted(), ["admin", "auditor"]);
});

const [A, B, C, D] = ["a", "b", "c", "d"].map((name) => `https://app.example.com/${name}`);
const app = () => root.newClient({ signs_in: "user", redirect_uris: [B, A], post_logout_redirect_uris: [B, A] });

test("saving a client's name does not give back a redirect URI", async (t) => {
  const { path } = await app();
  const meanwhile = { redirect_uris: [B], post_logout_redirect_uris: [] };
  const { sent } = await edit(t, { path, button: "Edit app", meanwhile, fields: { Name: "Shop" } });
  assert.deepEqual(sent, [{ name: "Shop" }]);
});

test("a new redirect URI joins the list as it is now", async (t) => {
  const { path } = await app();
  const fields = { "Redirect URIs": [B, A, D].join("\n") };
  const { stored } = await edit(t, { path, button: "Edit app", meanwhile: { redirect_uris: [B, C] }, fields });
  assert.deepEqual(stored.redirect_uris.toSorted(), [B, C, D]);
});

const machine = () =>
  root.newClient({
    client_credentials: true,
    signs_in: "user",
    manage_users: true,
    roles: ["worker", "robot"],
    scopes: ["write", "read", "api"],
  });

test("saving one permission sends no other, and no role or scope", async (t) => {
  const { path } = await machine();
  const meanwhile = {
    signs_in: null,
    manage_users: false,
    roles: ["robot"],
    scopes: ["read"],
    default_scopes: ["read"],
  };
  const { sent } = await edit(t, {
    path,
    button: "Edit permissions",
    meanwhile,
    fields: { "Introspect tokens": true },
  });
  assert.deepEqual(sent, [{ introspect: true }]);
});

test("taking one scope away does not give back another", async (t) => {
  const { path } = await machine();
  const meanwhile = { scopes: ["read", "api"], default_scopes: ["read", "api"] };
  const { stored } = await edit(t, { path, button: "Edit permissions", meanwhile, fields: { api: false } });
  assert.deepEqual([stored.scopes, stored.default_scopes], [["read"], ["read"]]);
});

for (const [screen, name] of [
  ["roles", "writer"],
  ["scopes", "write"],
]) {
  test(`${screen}: a save without an edit sends nothing`, async (t) => {
    const { sent, stored } = await edit(t, {
      path: `${screen}/${name}`,
      screen,
      button: `Edit ${name}`,
      meanwhile: { description: "Newer." },
    });
    assert.deepEqual([sent, stored.description], [[], "Newer."]);
  });
}

test("when the answer to a rotation is lost, pressing again keeps the deployed secret", async (t) => {
  const { id, path, secret: deployed } = await root.newClient({ client_credentials: true });
  const status = async (client_secret) =>
    (await edge.call("/oauth/token", { form: { grant_type: "client_credentials", client_id: id, client_secret } }))
      .status;
  assert.equal(await status(deployed), 200);

  const tab = await openConsole(t, browser, served, `/${path}`);
  let lost;
  async function loseAnswer(route) {
    lost = (await (await route.fetch()).json()).secret;
    await route.abort();
  }
  await tab.page.route("**/api/admin/clients/*/secret", loseAnswer, { times: 1 });
  await tab.press("Rotate secret");
  await tab.refused("Rotate", { "The old secret still works": { label: "For a day" } });
  assert.ok(lost);
  await tab.confirm("Rotate");

  const shown = await tab.card(`New secret of ${id}`).locator("code").textContent();
  assert.deepEqual([await status(deployed), await status(lost), await status(shown)], [200, 401, 200]);
});
