// What a person does in the console.
import assert from "node:assert/strict";
import { after } from "node:test";
import { startConsole } from "../cli/console-server.js";
import { Operator } from "../cli/operator.js";
import { newTab } from "../support/chromium.js";

/** The checkout's console, for the tests of one file. `login` is an identity and its password. */
export async function consoleForFile(edge, ...login) {
  const operator = new Operator();
  after(() => operator.remove());
  await operator.logIn(edge.url, ...login);
  const served = await startConsole(operator);
  after(() => served.stop());
  return served;
}

/** Opens the console's link at `path`. The test fails if the page throws, breaks its CSP or asks another host. */
export async function openConsole(t, browser, { url, link }, path = "/") {
  const page = await newTab(t, browser, {
    locale: "en-GB",
    timezoneId: "Europe/Berlin",
    permissions: ["clipboard-read", "clipboard-write"],
  });
  const mishaps = [];
  page.on("pageerror", (error) => mishaps.push(error.message));
  page.on(
    "console",
    (message) => /Content Security Policy|Trusted/.test(message.text()) && mishaps.push(message.text()),
  );
  page.on(
    "request",
    (request) => /^https?:/.test(request.url()) && !request.url().startsWith(`${url}/`) && mishaps.push(request.url()),
  );
  t.after(() => assert.deepEqual(mishaps, []));
  await page.goto(url + path + new URL(link).hash);
  const tab = new ConsoleTab(page, url);
  await tab.settled();
  return tab;
}

class ConsoleTab {
  constructor(page, url) {
    Object.assign(this, { page, url, dialog: page.getByRole("dialog") });
  }

  card = (name) => this.page.getByRole("region", { name, exact: true });
  button = (name, within = this.page) => within.getByRole("button", { name, exact: true });
  link = (name, within = this.page) => within.getByRole("link", { name, exact: true });
  field = (label, within = this.page) => within.getByLabel(label, { exact: true });
  title = () => this.page.getByRole("heading", { level: 1 }).textContent();
  text = () => this.page.getByRole("main").innerText();

  /** Waits until nothing is being loaded. */
  settled() {
    return this.page.evaluate(async () => {
      const frame = () => new Promise(requestAnimationFrame);
      do await frame().then(frame);
      while (document.querySelector('[aria-busy="true"]') || !document.querySelector("h1"));
    });
  }

  async visit(path) {
    await this.page.goto(this.url + path);
    await this.settled();
  }

  async reload() {
    await this.page.reload();
    await this.settled();
  }

  /** Clicks the button or link of this name. */
  async press(name, within = this.page) {
    await this.button(name, within).or(this.link(name, within)).first().click();
    await this.settled();
  }

  /** `fields` has for each label a text, `{label}` for an option, or whether it is ticked. */
  async fill(fields, within = this.page) {
    for (const [label, value] of Object.entries(fields)) {
      const field = this.field(label, within);
      if (typeof value === "string") await field.fill(value);
      else if (typeof value === "boolean") await field.setChecked(value);
      else await field.selectOption(value);
    }
  }

  /** Fills in the open dialog and presses its button `name`, which must succeed. */
  async confirm(name, fields = {}) {
    await this.fill(fields, this.dialog);
    await this.button(name, this.dialog).click();
    await this.page.waitForFunction(() => !document.querySelector('dialog[open] [aria-disabled="true"]'));
    assert.deepEqual(await this.dialog.allInnerTexts(), []);
    await this.settled();
  }

  /** Like `confirm`, but must be refused; gives the reason. */
  async refused(name, fields = {}) {
    await this.fill(fields, this.dialog);
    await this.button(name, this.dialog).click();
    return this.dialog.getByRole("alert").innerText();
  }

  async search(text) {
    await this.page.getByRole("searchbox").fill(text);
    await this.page.waitForURL((url) => (url.searchParams.get("search") ?? "") === text);
    await this.settled();
  }

  /** The texts in one column of a table. */
  column(table, heading) {
    return this.page
      .getByRole("table", { name: table, exact: true })
      .locator(`td[data-column="${heading}"]`)
      .allInnerTexts();
  }
}
