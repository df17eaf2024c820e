// A browser without a screen: it keeps cookies, follows our redirects and fills in our forms.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { bodyOf, USER } from "./client.js";

export const CALLBACK = "https://app.test/callback";
export const SIGNED_OUT = "https://app.test/bye";
export const NAVIGATION = { "sec-fetch-dest": "document", "sec-fetch-site": "same-origin", accept: "text/html" };

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"' };
const attribute = (tag, name) =>
  new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1].replaceAll(/&(\w+);/g, (_, entity) => ENTITIES[entity]);

/** The `action` and the fields of the first form whose HTML matches `pattern`. */
export function formOn(page, pattern = /./) {
  const html = page.text.match(/<form.*?<\/form>/gs)?.find((form) => pattern.test(form));
  assert.ok(html, `no such form in this ${page.status}: ${page.text.split("<main>").at(-1)}`);
  const inputs = html.match(/<input[^>]* name=[^>]*>/g) ?? [];
  return {
    action: attribute(html, "action"),
    fields: Object.fromEntries(inputs.map((tag) => [attribute(tag, "name"), attribute(tag, "value")])),
  };
}

export const alertOn = (page) => /role="alert">(.*?)</.exec(page.text)?.[1];
export const claimsOf = (jwt) => JSON.parse(Buffer.from(jwt.split(".")[1], "base64url"));
export const queryOf = (fields) =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined));

export class Visitor {
  cookies = new Map();

  constructor(client, address) {
    Object.assign(this, { client, address });
  }

  /** Another browser with the same cookies, perhaps at another instance. */
  copy(client = this.client) {
    return Object.assign(new Visitor(client, this.address), { cookies: new Map(this.cookies) });
  }

  /** One request with the cookies, and with no header of a browser's unless given. */
  async call(path, { headers, ...options } = {}) {
    const cookie = [...this.cookies].map((pair) => pair.join("=")).join("; ");
    const answer = await this.client.call(path, {
      address: this.address,
      ...options,
      headers: { ...(cookie && { cookie }), ...headers },
    });
    for (const line of answer.headers.getSetCookie()) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(line);
      if (/Max-Age=0\b/.test(line)) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    return { ...answer, path, location: answer.headers.get("location") };
  }

  /** A navigation, up to a page or to a redirect that leaves the site. */
  async open(path, options = {}) {
    let answer = await this.call(path, { ...options, headers: { ...NAVIGATION, ...options.headers } });
    for (let hops = 0; answer.location?.startsWith("/"); hops++) {
      assert.ok(hops < 10, `redirects without end, to ${answer.location}`);
      answer = await this.call(answer.location, { headers: NAVIGATION });
    }
    return answer;
  }

  async submit(page, typed = {}, { pattern, ...options } = {}) {
    const { action, fields } = formOn(page, pattern);
    return this.open(action, { form: { ...fields, ...typed }, ...options });
  }

  async signIn({ username, password } = USER, path = "/security/ui/sign-in") {
    return this.submit(await this.open(path), { username, password });
  }
}

/** A client of the code flow. */
export class App {
  constructor(client, credentials) {
    Object.assign(this, { client, credentials });
  }

  static async register(edge, root, fields = { public: true }) {
    const made = await root.newClient({
      signs_in: "user",
      redirect_uris: [CALLBACK],
      post_logout_redirect_uris: [SIGNED_OUT],
      ...fields,
    });
    return Object.assign(new App(edge, made.credentials), { path: made.path });
  }

  /** `{path, verifier}` for a new authorization request. */
  request(fields = {}) {
    const verifier = randomBytes(32).toString("base64url");
    const pkce = {
      code_challenge: createHash("sha256").update(verifier).digest("base64url"),
      code_challenge_method: "S256",
    };
    const usual = {
      response_type: "code",
      client_id: this.credentials.client_id,
      redirect_uri: CALLBACK,
      scope: "openid api",
      state: "xyz",
      ...pkce,
    };
    return { path: `/oauth/authorize?${queryOf({ ...usual, ...fields })}`, verifier };
  }

  /** The fields that trade a new code. Signs in as `account` if the browser is asked to. */
  async grant(visitor, fields, account = USER) {
    const { path, verifier } = this.request(fields);
    let answer = await visitor.open(path);
    if (answer.status === 200)
      answer = await visitor.submit(answer, { username: account.username, password: account.password });
    const { code } = answerAtApp(answer);
    assert.ok(code, answer.location);
    return { code, code_verifier: verifier, redirect_uri: fields?.redirect_uri ?? CALLBACK };
  }

  async trade(fields, options) {
    return this.client.call("/oauth/token", {
      form: { grant_type: "authorization_code", ...this.credentials, ...fields },
      ...options,
    });
  }

  async tokens(visitor, fields, account) {
    return bodyOf(await this.trade(await this.grant(visitor, fields, account)));
  }

  async refresh({ refresh_token }, fields) {
    return this.trade({ grant_type: "refresh_token", refresh_token, ...fields });
  }
}

/** The parameters with which the browser was sent back to the app. */
export function answerAtApp(answer) {
  assert.equal(answer.status, 303, answer.text.split("<main>").at(-1));
  return Object.fromEntries(new URL(answer.location).searchParams);
}

/** One of our own pages, and no redirect. */
export function assertPage(answer, status, pattern) {
  assert.equal(answer.status, status, answer.location ?? answer.text.split("<main>").at(-1));
  assert.equal(answer.location, null);
  assert.match(answer.headers.get("content-type"), /^text\/html/);
  if (pattern) assert.match(answer.text, pattern);
}
