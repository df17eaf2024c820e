// What a person holds, as JSON and back: a browser's cookies, a form left open, an app and a passkey.
import { createPrivateKey } from "node:crypto";
import { URI } from "otpauth";
import { Passkey } from "../support/authenticator.js";
import { formOn, Visitor } from "../support/visitor.js";
import { SITE } from "./feature-site.js";

export const cookiesOf = (visitor) => Object.fromEntries(visitor.cookies);
export const browserWith = (edge, cookies = {}) =>
  Object.assign(new Visitor(edge), { cookies: new Map(Object.entries(cookies)) });

export const openForm = (visitor, page, pattern) => ({ cookies: cookiesOf(visitor), ...formOn(page, pattern) });

/** Sends a form that was left open. Gives the `answer`, and the `browser` as it is afterwards. */
export async function sendForm(edge, { cookies, action, fields }, typed) {
  const browser = browserWith(edge, cookies);
  return { browser, answer: await browser.open(action, { form: { ...fields, ...typed } }) };
}

/** The code that an authenticator app shows at that time. */
export const codeAt = (uri, time) => URI.parse(uri).generate({ timestamp: time * 1000 });

export function keptPasskey({ id, counter, userHandle, privateKey }, algorithm) {
  const testKey = { note: "public: it signs in to this fixture only", ...privateKey.export({ format: "jwk" }) };
  return { algorithm, id, counter, userHandle, testKey };
}

/** It can sign in, but not register again. */
export function passkeyFrom({ algorithm, testKey, ...kept }) {
  return Object.assign(new Passkey(SITE, algorithm), kept, {
    privateKey: createPrivateKey({ key: testKey, format: "jwk" }),
  });
}
