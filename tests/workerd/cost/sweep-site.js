// A crowded Worker with every feature on, and the two callers of the sweep.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { Agent } from "node:http";
import { bodyOf, USER } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { send } from "../../support/http.js";
import { Management } from "../../support/management.js";
import { instanceName } from "../../support/miniflare-workers.js";
import { App, CALLBACK, Visitor } from "../../support/visitor.js";
import { newAddress } from "../../support/credentials.js";
import { addCrowd, addSessions, CROWD, identityOf } from "./sweep-crowd.js";

const MAIL_WEBHOOK = "https://mail.test/";
const MAX_SESSIONS = 100;
const DOCUMENT_BYTES = 8 * 1024;
const SETTINGS = {
  BROWSER_SIGN_IN: "true",
  SIGN_UP: "true",
  FACTOR_SECRET: randomBytes(32).toString("base64url"),
  MAIL_WEBHOOK,
  MAIL_WEBHOOK_SECRET: `whsec_${randomBytes(32).toString("base64")}`,
  RESOURCES: [{ path: "/mcp", name: "Notes", scopes: ["api"] }],
  CLIENT_REGISTRATION: ["metadata", "dynamic"],
};
const TALLY = {
  name: "tally",
  modules: true,
  script: readFileSync(new URL("sweep-tally.js", import.meta.url), "utf8"),
  routes: ["*/tally"],
  serviceBindings: { EDGE: instanceName(0) },
};

export async function startSite(options) {
  const mails = [];
  // Answers every fetch of the Worker's, so that no input can make one leave this process.
  async function outboundService(request) {
    if (request.url !== MAIL_WEBHOOK) {
      return Response.json({
        client_id: request.url,
        redirect_uris: [CALLBACK, ...Array(DOCUMENT_BYTES / 5).fill("a")],
      });
    }
    mails.push(await request.text());
    return new Response(null, { status: 204 });
  }
  const originWorker = "export default { fetch: () => new Response() }";
  const edge = await startEdge({
    probe: true,
    settings: SETTINGS,
    originWorker,
    worker: { outboundService },
    extraWorkers: [TALLY],
    ...options,
  });
  try {
    const root = await Management.signIn(edge);
    const app = await App.register(edge, root, { password_grant: true });
    const guestApp = await App.register(edge, root, { public: true, third_party: true });
    const chosen = await root.newClient({ signs_in: "user", secret: "a secret that nobody sends" });
    await addCrowd(edge);
    return new Site({ edge, root, app, guestApp, mails, chosenSecretClient: chosen.id });
  } catch (error) {
    await edge.stop();
    throw error;
  }
}

class Site {
  #accounts = 0;
  #socket;
  // It lets go of an idle connection before workerd does.
  #agent = new Agent({ keepAlive: true, timeout: 1000 });

  constructor(parts) {
    Object.assign(this, parts);
    this.#socket = this.edge.url;
    // Passkeys need a host name.
    this.edge.url = this.edge.url.replace("127.0.0.1", "localhost");
  }

  /** Each request comes from a new network, so that no limit turns it away before the work is done. */
  send({ target, headers, ...options }) {
    const usual = { host: new URL(this.edge.url).host, "cf-connecting-ip": newAddress() };
    return send(this.#socket, target, { ...options, maxHeaderSize: 2 ** 17, headers: { ...usual, ...headers } });
  }

  /** Waits for the work in the background, and gives what storage has done since the last tally. */
  async tally() {
    return bodyOf(await send(this.edge.entryUrl, "/tally", { agent: this.#agent }));
  }

  /** Knows an account's name, but not its password. */
  nobody() {
    return {
      username: identityOf(++this.#accounts),
      password: "not the password",
      visitor: new Visitor(this.edge, newAddress()),
    };
  }

  /** A new one each time, with as many sessions as an account may have. It has tokens, or else a cookie. */
  async user({ inBrowser } = {}) {
    const caller = { ...this.nobody(), password: USER.password };
    const credentials = { username: caller.username, password: caller.password };
    await addSessions(this.edge, this.#accounts, MAX_SESSIONS - 2);
    if (!inBrowser) return { ...caller, tokens: await this.edge.signIn({ ...this.app.credentials, ...credentials }) };
    await caller.visitor.signIn(credentials);
    return caller;
  }

  /** The token of a reset link, which unlike a sign-up has sessions to end. */
  async linkFor({ username }) {
    // A recipient gets only so many links, and is not told when one is held back.
    await this.edge.sql("DELETE FROM mail_requests WHERE rowid > ?", CROWD);
    this.mails.length = 0;
    bodyOf(await this.edge.call("/security/account/reset", { json: { email: username }, address: newAddress() }), 202);
    await this.edge.probe.untilSettled();
    return /token=([\w.-]+)/.exec(this.mails.join())[1];
  }
}
