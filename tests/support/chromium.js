// Chromium, and what a person does on the Worker's pages. Only tests in tests/interop may use it.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { USER } from "./client.js";

/** A browser for the tests of one file, closed after the last. */
export async function chromiumForFile() {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  assert.ok(executablePath, "chromium is not on PATH. Run this test with npm run test:interop.");
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic"],
    // People have this cache, and the back button behaves differently with it.
    ignoreDefaultArgs: ["--disable-back-forward-cache"],
  });
  after(() => browser.close());
  return browser;
}

/** A tab in a profile without cookies, closed when the test ends. `options` are those of a Playwright context. */
export async function newTab(t, browser, options) {
  const context = await browser.newContext({ ignoreHTTPSErrors: true, ...options });
  t.after(() => context.close());
  return context.newPage();
}

/** Another tab of the same profile, showing `url`. */
export async function secondTab(page, url) {
  const tab = await page.context().newPage();
  await tab.goto(url);
  return tab;
}

/** Runs `action`, waits for the page that it leads to, and gives that page's HTTP status. */
export async function navigate(page, action) {
  const [response] = await Promise.all([page.waitForNavigation(), action()]);
  return response?.status();
}

/** Clicks the button or link of this name. Answers like `navigate`. */
export function press(page, name) {
  const control = page.getByRole("button", { name, exact: true }).or(page.getByRole("link", { name, exact: true }));
  return navigate(page, () => control.click());
}

/** Fills in the sign-in page and sends it. Answers like `navigate`. */
export async function signIn(page, { username, password } = USER) {
  await page.getByLabel("Email or username").fill(username);
  await page.getByLabel("Password").fill(password);
  return press(page, "Sign in");
}

export const heading = (page) => page.getByRole("heading", { level: 1 }).textContent();
export const alertText = (page) => page.getByRole("alert").textContent();

/** Runs in a page: sends a form of its own making, as a click would. */
export function postForm({ action, fields = {}, target = "_self" }) {
  const form = Object.assign(document.createElement("form"), { method: "post", action, target });
  for (const [name, value] of Object.entries(fields)) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  document.body.append(form);
  form.submit();
}

/** Runs in a page: gives the first message of a WebSocket, or "refused". */
export function firstMessage(url) {
  return new Promise((resolve) => {
    const socket = new WebSocket(url.replace(/^http/, "ws"));
    socket.addEventListener("message", ({ data }) => resolve(data));
    socket.addEventListener("error", () => resolve("refused"));
  });
}

/** Runs in a page: loads `src` in a new iframe, and gives its text if this page may read it, else null. */
export function frameText(src) {
  return new Promise((resolve) => {
    const frame = Object.assign(document.createElement("iframe"), { src });
    frame.addEventListener("load", () => resolve(frame.contentDocument?.documentElement.textContent ?? null));
    document.body.append(frame);
  });
}

/** Types into the field with this label, and presses that button. Answers like `navigate`. */
export async function fillIn(page, label, text, button) {
  await page.getByRole("textbox", { name: label }).fill(text);
  return press(page, button);
}
