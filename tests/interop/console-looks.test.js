// axe-core on each screen and dialog of the console, narrow and wide, light and dark.
import { test } from "node:test";
import { chromiumForFile } from "../support/chromium.js";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { reviewPage } from "../support/page-review.js";
import { consoleForFile, openConsole } from "./console-tab.js";
import { SETTINGS } from "./console-tasks.js";

const edge = await edgeForFile({ settings: { ...SETTINGS, BROWSER_SIGN_IN: "true" } });
const root = await Management.signIn(edge);
const user = await root.newUser({ identity: `${"long".repeat(15)}@example.com` });
const client = await root.newClient({
  name: "The shop",
  signs_in: "user",
  redirect_uris: ["https://shop.example.com/callback"],
});
await edge.signIn(user.credentials);
await edge.trySignIn({ ...user.credentials, password: "a guess" });
const served = await consoleForFile(edge);
const browser = await chromiumForFile();

async function rotate(tab) {
  await tab.press("Rotate secret");
  await tab.confirm("Rotate");
}

async function refuse(tab) {
  await tab.press("New user");
  await tab.refused("Create", { Identity: "ana", Password: "x" });
}

/** Each state's address, and what is done there. */
const STATES = {
  overview: ["/"],
  users: ["/users"],
  "no users": ["/users?search=nobody"],
  "refused user": ["/users", refuse],
  user: [`/${user.path}`],
  "delete user": [`/${user.path}`, (tab) => tab.press("Delete")],
  "no such user": ["/users/nobody"],
  admins: ["/admins"],
  clients: ["/clients"],
  "new client": ["/clients", (tab) => tab.press("New client")],
  "client and secret": [`/${client.path}`, rotate],
  permissions: [`/${client.path}`, (tab) => tab.press("Edit permissions")],
  roles: ["/roles"],
  scopes: ["/scopes"],
  routes: ["/routes?path=/public/..%252Fadmin"],
  audit: ["/audit"],
  "not found": ["/nothing"],
};

for (const [name, [path, act]] of Object.entries(STATES)) {
  test(name, async (t) => {
    const tab = await openConsole(t, browser, served, path);
    await act?.(tab);
    await reviewPage(tab.page, `console ${name}`);
  });
}

test("locked", async (t) => {
  const { page } = await openConsole(t, browser, { url: served.url, link: served.url });
  await reviewPage(page, "console locked");
});
