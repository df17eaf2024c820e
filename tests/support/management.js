// The management API, for tests that need accounts and clients of their own.
import { ADMIN, ADMIN_CLIENT, bodyOf, FRONTEND } from "./client.js";
import { PASSWORD, PASSWORD_HASH } from "./quick-hashes.js";

export { PASSWORD };

let serial = 0;
export const unique = (prefix) => `${prefix}-${++serial}`;

export class Management {
  #client;

  constructor(client, token) {
    this.#client = client;
    this.token = token;
  }

  /** Signs in as the seeded superuser, or with other credentials. */
  static async signIn(client, credentials = ADMIN) {
    return new Management(client, (await client.signIn(credentials)).access_token);
  }

  /** Calls `/security/admin/PATH` and answers like `Client.call`. */
  async send(method, path, json) {
    return this.#client.call(`/security/admin/${path}`, { method, json, token: this.token });
  }

  async get(path) {
    return bodyOf(await this.send("GET", path));
  }

  async create(path, json) {
    return bodyOf(await this.send("POST", path, json), 201);
  }

  async patch(path, json) {
    return bodyOf(await this.send("PATCH", path, json));
  }

  async delete(path) {
    bodyOf(await this.send("DELETE", path), 204);
  }

  /** Follows the cursor to the end and returns each page's items. */
  async pages(path, query = {}) {
    const pages = [];
    let cursor = null;
    do {
      const page = await this.get(`${path}?${new URLSearchParams(cursor ? { ...query, cursor } : query)}`);
      pages.push(page.items);
      cursor = page.next_cursor;
    } while (cursor !== null);
    return pages;
  }

  async all(path, query) {
    return (await this.pages(path, query)).flat();
  }

  /** The account, plus its API `path` and the `credentials` that `signIn` takes. */
  async newUser(fields) {
    return this.#newAccount("users", FRONTEND, fields);
  }

  async newAdmin(fields) {
    return this.#newAccount("admins", ADMIN_CLIENT, fields);
  }

  /** The client, plus its API `path` and its `credentials` as token request fields. */
  async newClient(fields = {}) {
    const client = await this.create("clients", { id: unique("client"), ...fields });
    const credentials = { client_id: client.id, client_secret: fields.secret ?? client.secret };
    return { ...client, path: `clients/${client.id}`, credentials };
  }

  async #newAccount(table, client, fields = {}) {
    const isHashed = this.#client.quickHashes && !("password" in fields || "password_hash" in fields);
    const password = isHashed ? { password_hash: PASSWORD_HASH } : { password: PASSWORD };
    const sent = { identity: `${unique("account")}@example.test`, ...password, ...fields };
    const account = await this.create(table, sent);
    const credentials = { ...client, username: sent.identity, password: sent.password ?? PASSWORD };
    return { ...account, path: `${table}/${account.id}`, credentials };
  }
}
