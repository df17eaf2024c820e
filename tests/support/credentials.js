// A Worker with mail, sign-up and second factors on, and what a person does there.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { after } from "node:test";
import { TOTP, URI } from "otpauth";
import { optionsOn, Passkey } from "./authenticator.js";
import { bodyOf } from "./client.js";
import { edgeForFile } from "./fixtures.js";
import { startMailbox } from "./mailbox.js";
import { Management } from "./management.js";
import { assertPage, Visitor } from "./visitor.js";

export const ACCOUNT = "/security/ui/account";
export const SIGN_IN = "/security/ui/sign-in";
export const NEW_PASSWORD = "quite another password";
export const WRONG_CODE = "aaaa-aaaa-aaaa-aaaa";

const ROUTES = [
  { path: "/", allow: ["guest"] },
  { path: "/site/vault", allow: ["user"], browser: "user", second_factor: true },
  { path: "/site/*", allow: ["user"], browser: "user" },
  { path: "/vault", allow: ["user", "admin", "robot"], second_factor: true },
  { path: "/*", allow: ["user", "admin", "robot"] },
];

export const newFactorSecret = () => randomBytes(32).toString("base64url");
export const recoveryCodesOn = (page) => page.text.match(/(?<=<code>)\w{4}(-\w{4}){3}(?=<)/g) ?? [];
export const totpOn = (page) => URI.parse(/href="(otpauth:[^"]*)"/.exec(page.text)[1].replaceAll("&amp;", "&"));
export const isSignedIn = (visitor) => visitor.cookies.has("edge-auth-user") || visitor.cookies.has("edge-auth-admin");
export const pathOf = (link) => link.slice(new URL(link).origin.length);

let networks = 0;
/** A caller's address that no limit has met yet. */
export const newAddress = () => `198.18.${++networks >> 8}.${networks & 255}`;

export async function siteForFile(settings, options) {
  const mailbox = await startMailbox();
  after(() => mailbox.stop());
  const all = {
    BROWSER_SIGN_IN: "true",
    SIGN_UP: "true",
    FACTOR_SECRET: newFactorSecret(),
    ROUTES,
    ...mailbox.settings,
    ...settings,
  };
  const edge = await edgeForFile({ probe: true, settings: all, ...options });
  // Passkeys need a host name.
  edge.url = edge.url.replace("127.0.0.1", "localhost");
  return new Site(edge, await Management.signIn(edge), mailbox);
}

class Site {
  #secondsAhead = 0;

  constructor(edge, root, mailbox) {
    Object.assign(this, { edge, root, mailbox });
  }

  async wait(seconds) {
    this.#secondsAhead += seconds;
    await this.edge.probe.advanceClock(seconds);
  }

  /** Runs `action` under other settings. */
  async with(settings, action) {
    await this.edge.probe.configure(settings);
    try {
      return await action();
    } finally {
      await this.edge.probe.configure({});
    }
  }

  visitor = () => new Visitor(this.edge, newAddress());
  post = (path, json, options) =>
    this.edge.call(`/security/account/${path}`, { json, address: newAddress(), ...options });

  async mailsDuring(action) {
    await this.edge.probe.untilSettled();
    const earlier = this.mailbox.mails.length;
    await action();
    await this.edge.probe.untilSettled();
    return this.mailbox.mails.slice(earlier);
  }

  /** Asks for a `sign-up` or a `reset`, and gives the one mail that it brings. */
  async mailFor(path, email) {
    const mails = await this.mailsDuring(async () => bodyOf(await this.post(path, { email }), 202));
    assert.equal(mails.length, 1);
    return mails[0];
  }

  /** The code that an app shows now, or so many steps away. */
  code(totp, steps = 0) {
    return totp.generate({ timestamp: Date.now() + (this.#secondsAhead + steps * totp.period) * 1000 });
  }

  /** Moves the clock to the start of a later time step, and gives that step's code. */
  async nextCode(totp) {
    const period = TOTP.defaults.period;
    await this.wait(period - ((Math.floor(Date.now() / 1000) + this.#secondsAhead) % period));
    return this.code(totp);
  }

  /** Gives the account an authenticator app. Adds `totp`, `recoveryCodes`, and the `earlier` tokens, of one factor. */
  async withTotp(account) {
    account = await (account ?? this.root.newUser());
    const earlier = await this.edge.signIn(account.credentials);
    const token = earlier.access_token;
    const totp = URI.parse(
      bodyOf(await this.post("totp", { current_password: account.credentials.password }, { token })).uri,
    );
    const { recovery_codes } = bodyOf(await this.post("totp/confirm", { otp: this.code(totp) }, { token }));
    return { ...account, totp, recoveryCodes: recovery_codes, earlier };
  }

  /** A browser that has signed in, with a recovery code if the account has any. */
  async browserOf({ credentials, recoveryCodes, path }) {
    const visitor = this.visitor();
    const page = await visitor.signIn(credentials, `${ACCOUNT}?kind=${path.startsWith("admins") ? "admin" : "user"}`);
    assertPage(recoveryCodes ? await visitor.submit(page, { otp: recoveryCodes.pop() }) : page, 200, /Your account/);
    return visitor;
  }

  /** Gives an account without a factor a passkey. Adds `passkey`, `recoveryCodes`, and the `browser` that did it. */
  async withPasskey(account, algorithm) {
    account = await (account ?? this.root.newUser());
    const [browser, passkey] = [await this.browserOf(account), new Passkey(this.edge.url, algorithm)];
    const page = await browser.open(ACCOUNT);
    const shown = await sendPasskey(browser, page, passkey.create(optionsOn(page)));
    assertPage(shown, 200, /Save your recovery codes/);
    return { ...account, passkey, browser, recoveryCodes: recoveryCodesOn(shown) };
  }
}

export const sendPasskey = (visitor, page, answer) =>
  visitor.submit(page, { passkey: JSON.stringify(answer) }, { pattern: /data-passkey/ });

/** Sends the account page's form for that `change`. */
export const change = (visitor, page, name, typed) =>
  visitor.submit(page, typed, { pattern: new RegExp(`name="change" value="${name}"`) });
