// Each task that the console is for, done in Chromium and checked at the Worker.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { parse } from "csv-parse/sync";
import { URI } from "otpauth";
import { ADMIN_CLIENT, bodyOf, FRONTEND } from "../support/client.js";
import { PASSWORD } from "../support/management.js";
import { openConsole } from "./console-tab.js";

/** What the Worker must run with, beside BROWSER_SIGN_IN and a FACTOR_SECRET. */
export const SETTINGS = {
  THROTTLE_FAILURES: "2",
  ROUTES: JSON.stringify([
    { path: "/public/*", allow: ["guest"] },
    { path: "/admin/*", allow: ["admin"], second_factor: true },
    { path: "/reports/*", methods: ["GET"], allow: ["analyst"], scopes: ["api"] },
    { path: "/shop/*", allow: ["user"], browser: "user" },
  ]),
};

/** `edge` is a client of the Worker, `root` its management API, and `served` a superuser's console. */
export function testTasks({ browser, edge, root, served }) {
  const open = (t, path) => openConsole(t, browser, served, path);
  const signInStatus = async (credentials) => (await edge.trySignIn(credentials)).status;

  test("the overview shows health, warnings, and sign-ins and failures", async (t) => {
    await edge.signIn();
    await edge.trySignIn({ username: "stranger" });
    const tab = await open(t);
    assert.match(await tab.card("Health").innerText(), /Healthy/);
    assert.doesNotMatch(await tab.card("Health").innerText(), /Failing/);
    assert.match(await tab.card("Settings").innerText(), /names the role analyst, which does not exist/);

    const signIns = (await root.all("audit", { action: "sign_in" })).length;
    for (const [range, bars] of [
      ["7 days", 7],
      ["30 days", 30],
      ["24 hours", 24],
    ]) {
      await tab.press(range);
      assert.equal(
        await tab.card("Sign-ins").getByRole("img").getAttribute("aria-label"),
        `${signIns} sign-ins and 1 failures in ${range}`,
      );
      await tab.page.getByText("Show as a table").click();
      assert.equal((await tab.column("Sign-ins and failures", "From")).length, bars);
    }
  });

  for (const [kind, title, client] of [
    ["user", "Users", FRONTEND],
    ["admin", "Admins", ADMIN_CLIENT],
  ]) {
    test(`${title}: create, search, edit, deactivate and delete`, async (t) => {
      await root.create("roles", { name: `${kind}-editor`, kind });
      const credentials = { ...client, username: "ana@example.com", password: PASSWORD };
      const tab = await open(t, `/${kind}s`);
      await tab.press(`New ${kind}`);
      assert.match(await tab.refused("Create", { Identity: "anna@example.com", Password: "x" }), /password/);
      await tab.confirm("Create", { Password: PASSWORD });
      assert.equal(await tab.title(), "anna@example.com");
      const path = new URL(tab.page.url()).pathname.slice(1);

      await tab.press(title);
      assert.ok((await tab.column(title, "Identity")).length > 1);
      await tab.search("nobody");
      assert.match(await tab.text(), new RegExp(`No ${kind}s match`));
      await tab.search("ANN");
      assert.deepEqual(await tab.column(title, "Identity"), ["anna@example.com"]);

      await tab.press("anna@example.com");
      await tab.press("Edit");
      await tab.confirm("Save", {
        Identity: credentials.username,
        Email: "post@example.com",
        [`${kind}-editor`]: true,
      });
      const { identity, email, roles } = await root.get(path);
      assert.deepEqual(
        [identity, email, roles.toSorted()],
        [credentials.username, "post@example.com", [kind, `${kind}-editor`]],
      );
      assert.equal(await tab.title(), credentials.username);
      assert.equal(await signInStatus(credentials), 200);

      await tab.press("Deactivate");
      await tab.confirm("Deactivate");
      assert.equal((await root.get(path)).status, "inactive");
      await tab.press("Activate");
      await tab.confirm("Activate");
      await tab.press("Set password");
      await tab.confirm("Set password", { "New password": "quite another password" });
      assert.equal(await signInStatus({ ...credentials, password: "quite another password" }), 200);

      await tab.press("Delete");
      await tab.press("Cancel");
      await root.get(path);
      await tab.press("Delete");
      await tab.confirm("Delete");
      assert.equal(await tab.title(), title);
      bodyOf(await root.send("GET", path), 404);
    });

    test(`${title}: end sessions, clear a throttle and a lost factor, and read the history`, async (t) => {
      const { path, credentials } = await (kind === "user" ? root.newUser() : root.newAdmin());
      const logins = [await edge.signIn(credentials), await edge.signIn(credentials), await edge.signIn(credentials)];
      const tab = await open(t, `/${path}`);
      assert.deepEqual(
        await tab.column("Login sessions", "Client"),
        logins.map(() => client.client_id),
      );
      await tab.press("End");
      await tab.confirm("End session");
      assert.equal((await root.all(`${path}/sessions`)).length, 2);
      await tab.press("End all");
      await tab.confirm("End all");
      assert.match(await tab.card("Login sessions").innerText(), /Not signed in anywhere/);
      for (const { refresh_token } of logins)
        assert.notEqual((await edge.tryRefresh(refresh_token, client)).status, 200);

      for (const password of ["one guess", "another"]) await edge.trySignIn({ ...credentials, password });
      assert.equal(await signInStatus(credentials), 429);
      await tab.press("Clear throttle");
      await tab.confirm("Clear");
      const { access_token: token } = await edge.signIn(credentials);

      const { uri } = bodyOf(
        await edge.call("/security/account/totp", { token, json: { current_password: PASSWORD } }),
      );
      bodyOf(await edge.call("/security/account/totp/confirm", { token, json: { otp: URI.parse(uri).generate() } }));
      assert.equal(await signInStatus(credentials), 403);
      await tab.reload();
      assert.match(await tab.card("Profile").innerText(), /Authenticator app/);
      await tab.press("Clear factors");
      await tab.confirm("Clear");
      assert.equal((await tab.column("History", "Action"))[0], "factors_cleared");
      assert.equal(await signInStatus(credentials), 200);

      await tab.press("See all");
      const actions = await tab.column("Audit events", "Action");
      for (const action of [`${kind}_created`, "session_ended", "sessions_ended", "throttle_cleared"])
        assert.ok(actions.includes(action), action);
      assert.deepEqual(
        new Set(await tab.column("Audit events", "Target")),
        new Set([`${credentials.username} ${kind}`]),
      );
    });
  }

  async function newClient(t, purpose, fields) {
    const tab = await open(t, "/clients");
    await tab.press("New client");
    await tab.page.getByRole("radio", { name: purpose }).check();
    await tab.confirm("Create", fields);
    return tab;
  }

  const secretCard = (tab) => tab.page.getByRole("region", { name: "New secret" });
  const shownSecret = (tab) => secretCard(tab).locator("code").textContent();

  test("a single-page app has no secret, and its redirect URIs can be edited", async (t) => {
    const tab = await newClient(t, "Single-page app", {
      "Client ID": "shop",
      Name: "The shop",
      "Redirect URIs": "https://shop.example.com/a",
    });
    assert.equal(await tab.title(), "The shop");
    assert.equal(await secretCard(tab).or(tab.button("Rotate secret")).count(), 0);

    const uris = ["https://shop.example.com/b?x=1,2", "https://shop.example.com/c"];
    await tab.press("Edit app");
    assert.match(await tab.refused("Save", { "Redirect URIs": "http://shop.example.com/" }), /redirect_uris/);
    await tab.confirm("Save", { "Redirect URIs": uris.join("\n") });
    const client = await root.get("clients/shop");
    assert.deepEqual([client.public, client.signs_in, client.redirect_uris], [true, "user", uris]);
  });

  test("a server app shows its secret once, and sends no passwords", async (t) => {
    const tab = await newClient(t, "Server app", {
      "Client ID": "office",
      "Signs in": { label: "Admins" },
      "Redirect URIs": "https://office.example.com/back",
    });
    const secret = await shownSecret(tab);
    await tab.press("Copy");
    assert.equal(await tab.page.evaluate(() => navigator.clipboard.readText()), secret);
    await tab.press("I have stored it");
    assert.ok(!(await tab.page.content()).includes(secret));
    await tab.reload();
    assert.ok(
      !(
        await tab.page.evaluate(() => JSON.stringify([document.body.innerHTML, localStorage, sessionStorage]))
      ).includes(secret),
    );

    const client = await root.get("clients/office");
    assert.deepEqual([client.public, client.signs_in, client.password_grant], [false, "admin", false]);
    bodyOf(await edge.call("/oauth/revoke", { form: { token: "none", client_id: "office", client_secret: secret } }));
  });

  test("a machine gets tokens; its secret is rotated, and it is changed, revoked and deleted", async (t) => {
    await root.create("roles", { name: "robot", kind: "client" });
    const tab = await newClient(t, "Machine", { "Client ID": "billing", robot: true });
    const status = async (client_secret) =>
      (
        await edge.call("/oauth/token", {
          form: { grant_type: "client_credentials", client_id: "billing", client_secret },
        })
      ).status;
    async function rotate(label) {
      await tab.press("Rotate secret");
      await tab.confirm("Rotate", { "The old secret still works": { label } });
      return shownSecret(tab);
    }
    const [first, second] = [await shownSecret(tab), await rotate("For a day")];
    assert.deepEqual([first === second, await status(first), await status(second)], [false, 200, 200]);
    const third = await rotate("Not at all: it has leaked");
    assert.deepEqual([await status(second), await status(third)], [401, 200]);
    await tab.press("I have stored it");

    await tab.press("Edit permissions");
    await tab.confirm("Save", { "Manage users": true });
    const client = await root.get("clients/billing");
    assert.deepEqual(
      [client.manage_users, client.signs_in, client.roles, client.scopes],
      [true, null, ["robot"], ["api"]],
    );

    await tab.press("Revoke");
    await tab.confirm("Revoke");
    assert.equal(await status(third), 401);
    await tab.press("Delete");
    await tab.confirm("Delete");
    assert.ok(!(await tab.column("Clients", "Client ID")).includes("billing"));
    bodyOf(await root.send("GET", "clients/billing"), 404);
  });

  for (const [noun, title, name, builtIn] of [
    ["role", "Roles", "support", "user"],
    ["scope", "Scopes", "https://example.com/read", "api"],
  ]) {
    test(`${title}: list, create, edit and delete`, async (t) => {
      const [tab, path] = [await open(t, `/${noun}s`), `${noun}s/${encodeURIComponent(name)}`];
      await tab.press(`New ${noun}`);
      await tab.confirm("Create", { Name: name, Description: "Frist" });
      await tab.press(`Edit ${name}`);
      await tab.confirm("Save", { Description: "First" });
      assert.equal((await root.get(path)).description, "First");
      assert.deepEqual(
        await tab.column(title, "Name"),
        (await root.all(`${noun}s`)).map((entry) => entry.name),
      );

      await tab.press(`Delete ${name}`);
      await tab.confirm("Delete");
      bodyOf(await root.send("GET", path), 404);
      await tab.press(`Delete ${builtIn}`);
      assert.match(await tab.refused("Delete"), /built-in/);
    });
  }

  test("Routes: read the rules and their warnings, and try requests", async (t) => {
    const tab = await open(t, "/routes");
    assert.deepEqual(await tab.column("Rules", "Path"), ["/public/*", "/admin/*", "/reports/*", "/shop/*"]);
    assert.match(await tab.card("Rules").innerText(), /names the role analyst/);
    for (const [method, path, verdict, rules] of [
      ["GET", "/public/a", /Everyone may pass/, ["1"]],
      ["GET", "/reports/1", /Only callers with role analyst with scope api/, ["3"]],
      ["DELETE", "/reports/1", /Nobody may pass[^]*no rule matches/, []],
      [
        "GET",
        "/public/..%2Fadmin",
        /role admin after a second factor[^]*could also read it as GET \/admin/,
        ["1", "2"],
      ],
      ["POST", "/shop/cart", /cookie of a user counts/, ["4"]],
      ["POST", "/oauth/token", /The Worker answers this itself/, []],
      ["GET", "reports", /starts with \//, []],
    ]) {
      await tab.fill({ Method: { label: method }, Path: path });
      await tab.press("Try");
      assert.match(await tab.card("Try a request").innerText(), verdict);
      assert.deepEqual(await tab.page.locator("tr[aria-current] td:first-child").allInnerTexts(), rules, path);
    }
  });

  test("Audit: filter, page and download, with identities in place of ids", async (t) => {
    const { path, identity } = await root.newUser({ identity: "=cmd@example.com" });
    for (let count = 0; count < 30; count++) await root.delete(`${path}/throttle`);
    const tab = await open(t, "/audit");
    await tab.fill({ Action: "throttle_cleared", Actor: "admin", Target: identity });
    await tab.press("Filter");
    assert.deepEqual(await tab.column("Audit events", "Actor"), Array(25).fill("admin admin"));
    await tab.press("Next");
    assert.deepEqual(await tab.column("Audit events", "Target"), Array(5).fill(`${identity} user`));
    await tab.press("Previous");
    assert.equal((await tab.column("Audit events", "Target")).length, 25);

    const [download] = await Promise.all([tab.page.waitForEvent("download"), tab.press("Download CSV")]);
    const rows = parse(readFileSync(await download.path()), { bom: true, columns: true });
    assert.deepEqual(
      rows.map((row) => [row.actor_identity, row.target_identity]),
      Array.from({ length: 30 }, () => ["admin", `'${identity}`]),
    );

    await tab.fill({ Until: "2020-01-01T01:00" });
    await tab.press("Filter");
    assert.equal(new URL(tab.page.url()).searchParams.get("until"), String(Date.UTC(2020, 0, 1) / 1000));
    assert.match(await tab.text(), /No events match/);
  });
}
