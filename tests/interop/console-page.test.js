// What holds on every screen of the console: text, addresses, roles and trouble.
import assert from "node:assert/strict";
import { test } from "node:test";
import { chromiumForFile, newTab, secondTab } from "../support/chromium.js";
import { edgeForFile, withNumbers } from "../support/fixtures.js";
import { Management, PASSWORD } from "../support/management.js";
import { consoleForFile, openConsole } from "./console-tab.js";

const HOSTILE = '"><img/src=x/onerror=alert(1)><b>`x`</b>';

const edge = await edgeForFile({ probe: true, settings: { BROWSER_SIGN_IN: "true" } });
const root = await Management.signIn(edge);
const served = await consoleForFile(edge);
const browser = await chromiumForFile();
const open = (t, path) => openConsole(t, browser, served, path);

test("the secret leaves the address, and a second tab works", async (t) => {
  const { page } = await open(t, "/users");
  assert.equal(page.url(), `${served.url}/users`);
  await (await secondTab(page, `${served.url}/clients`)).getByRole("link", { name: "frontend" }).waitFor();
  assert.deepEqual(await page.context().cookies(), []);
});

test("without the secret the page is locked, until the link is pasted", async (t) => {
  const page = await newTab(t, browser);
  await page.goto(served.url);
  await page.getByRole("heading", { name: "The console is locked" }).waitFor();
  await page.goto(served.link);
  await page.getByRole("heading", { name: "Overview" }).waitFor();
});

test("a link with a wrong secret does not lock the console", async (t) => {
  const { page } = await open(t);
  await (await secondTab(page, `${served.url}/users#secret=wrong`)).getByRole("heading", { name: "Users" }).waitFor();
});

test("new secrets stay on every screen until each is stored", async (t) => {
  const clients = [await root.newClient(), await root.newClient()];
  const tab = await open(t);
  for (const { id } of clients) {
    await tab.press("Clients");
    await tab.press(id);
    await tab.press("Rotate secret");
    await tab.confirm("Rotate");
  }
  await tab.press("Users");
  await tab.press("I have stored it", tab.card(`New secret of ${clients[1].id}`));
  assert.deepEqual(await Promise.all(clients.map(({ id }) => tab.card(`New secret of ${id}`).count())), [1, 0]);
});

test("a mistyped default scope is refused, and an invisible character shows", async (t) => {
  const tab = await open(t, `/${(await root.newClient()).path}`);
  await tab.press("Edit permissions");
  assert.match(await tab.refused("Save", { "Default scopes": "apo" }), /default_scopes/);
  await tab.visit(`/${(await root.newUser({ identity: "twin\u200b" })).path}`);
  assert.equal(await tab.title(), "twin\\u{200b}");
});

test("a page of the local Worker cannot drive the console, even if it knows the secret", async (t) => {
  const { page } = await open(t);
  const other = await secondTab(page, `${edge.url}/public/page`);
  const outcomes = await other.evaluate(
    async ({ url, secret }) => {
      const post = (init) =>
        fetch(`${url}/api/admin/scopes`, { method: "POST", body: '{"name":"planted"}', ...init }).then(
          ({ ok }) => ok,
          () => false,
        );
      return [
        localStorage.length,
        await post({ mode: "no-cors" }),
        await post({ headers: { authorization: `Bearer ${secret}` } }),
      ];
    },
    { url: served.url, secret: served.secret },
  );
  assert.deepEqual(outcomes, [0, false, false]);
  assert.equal((await root.send("GET", "scopes/planted")).status, 404);
});

test("hostile identities, names and details stay text", async (t) => {
  const user = await root.newUser({ identity: HOSTILE });
  const client = await root.newClient({ name: HOSTILE });
  await root.create("scopes", { name: "hostile", description: HOSTILE });
  await edge.signIn(user.credentials);
  await edge.sql("UPDATE login_sessions SET device = ?1, address = ?1 WHERE account_id = ?2", HOSTILE, user.id);
  await edge.sql(
    "INSERT INTO audit_events (at, action, actor, target, address, detail) VALUES (unixepoch(), ?1, ?1, ?2, ?1, ?3)",
    HOSTILE,
    "client:javascript:alert(1)",
    JSON.stringify({ [HOSTILE]: HOSTILE }),
  );

  const tab = await open(t);
  async function assertText(where, text = HOSTILE) {
    assert.ok((await tab.text()).includes(text), where);
    assert.equal(await tab.page.locator('main :is(img, b, a:not([href^="/"]))').count(), 0, where);
  }
  for (const path of ["/", "/users", "/clients", "/scopes", "/audit", `/${client.path}`, `/${user.path}`]) {
    await tab.visit(path);
    await assertText(path);
  }
  await tab.press("Delete");
  await assertText("a dialog");
  for (const path of [`/audit?actor=x${encodeURIComponent(HOSTILE)}`, `/routes?path=/${encodeURIComponent(HOSTILE)}`]) {
    await tab.visit(path);
    await assertText(path, "<img/src=x");
  }
});

test("every address shows the same after a reload, and the back button works", async (t) => {
  await edge.sql(`${withNumbers(60)} INSERT INTO users (id, identity, identity_key, password_hash, status, created_at, updated_at)
    SELECT printf('00000000-0000-4000-8000-%012d', n), printf('many%02d', n), printf('many%02d', n), 'x', 'active', 0, 0 FROM numbers`);
  const tab = await open(t, "/users");
  const shown = async () => [
    await tab.text(),
    await tab.page.locator("main :is(input, select)").evaluateAll((all) => all.map(({ value }) => value)),
  ];
  async function assertReloads(expected) {
    const before = await shown();
    assert.match(before[0], expected);
    await tab.reload();
    assert.deepEqual(await shown(), before);
  }
  await tab.search("many");
  await tab.press("Next");
  await assertReloads(/many26[^]*many50/);
  await tab.press("many30");
  await assertReloads(/Profile/);
  await tab.page.goBack();
  await tab.settled();
  await tab.press("Previous");
  await assertReloads(/many01[^]*many25/);

  await tab.press("Routes");
  await tab.fill({ Method: { label: "PUT" }, Path: "/admin/a?b=c&d" });
  await tab.press("Try");
  await assertReloads(/PUT \/admin\/a/);
  await tab.press("Audit");
  await tab.fill({ Action: "sign_in", From: "2020-06-01T12:30" });
  await tab.press("Filter");
  await assertReloads(/sign_in/);
  await tab.press("Overview");
  await tab.press("7 days");
  await assertReloads(/Sign-ins/);
  for (const [path, expected] of [
    ["/nothing", /no screen at this address/],
    ["/users/nobody", /no such user/i],
    ["/clients/%E0", /no screen/],
  ]) {
    await tab.visit(path);
    await assertReloads(expected);
  }
});

test("a plain admin sees and manages only users", async (t) => {
  await root.create("roles", { name: "vip", kind: "user" });
  const [admin, user] = [await root.newAdmin(), await root.newUser()];
  const tab = await openConsole(t, browser, await consoleForFile(edge, admin.identity, PASSWORD));
  const refusals = [];
  tab.page.on("response", (response) => response.status() >= 400 && refusals.push(response.url()));
  await tab.reload();
  assert.deepEqual(await tab.page.getByRole("navigation").getByRole("link").allInnerTexts(), ["Overview", "Users"]);
  assert.doesNotMatch(await tab.text(), /Sign-ins|Settings|events/);
  for (const path of ["/admins", `/${admin.path}`, "/clients", "/roles", "/scopes", "/routes", "/audit"]) {
    await tab.visit(path);
    assert.equal(await tab.title(), "No access", path);
  }
  await tab.visit(`/${user.path}`);
  assert.equal(await tab.card("History").count(), 0);
  await tab.press("Edit");
  await tab.confirm("Save", { Roles: "user, vip" });
  assert.deepEqual((await root.get(user.path)).roles, ["user", "vip"]);
  assert.deepEqual(refusals, []);
});

test("the keyboard opens and leaves a dialog, and Enter alone deletes nothing", async (t) => {
  const user = await root.newUser();
  const tab = await open(t, `/${user.path}`);
  for (const key of ["Escape", "Enter"]) {
    await tab.button("Delete").press("Enter");
    await tab.dialog.waitFor();
    await tab.page.keyboard.press(key);
    await tab.dialog.waitFor({ state: "detached" });
    assert.equal(await tab.page.locator(":focus").innerText(), "Delete");
  }
  await root.get(user.path);
});

test("a screen says that it is loading, then what went wrong, and can try again", async (t) => {
  const tab = await open(t);
  const held = Promise.withResolvers();
  await tab.page.route("**/api/admin/roles?*", held.resolve, { times: 1 });
  await tab.link("Roles").click();
  await tab.page.getByText("Loading…").waitFor();
  await (await held.promise).abort();
  assert.match(await tab.page.getByRole("alert").innerText(), /The console has stopped/);
  await tab.press("Try again");
  assert.ok((await tab.column("Roles", "Name")).includes("superuser"));
});

test("the overview opens while the database fails, and says so", async (t) => {
  const tab = await open(t);
  await edge.probe.inject({ on: "d1", effect: "error" });
  t.after(() => edge.probe.heal());
  await tab.page.reload();
  await tab.card("Health").getByText("Failing").first().waitFor();
});

test("the overview explains the warnings of the health check", async (t) => {
  const tab = await open(t);
  const json = { status: "ok", checks: { database: "ok" }, warnings: ["revocation_log_overflow", "something_new"] };
  await tab.page.route("**/api/health", (route) => route.fulfill({ json }));
  await tab.press("Refresh");
  assert.match(await tab.card("Health").innerText(), /Healthy[^]*50,000[^]*something_new/);
});
