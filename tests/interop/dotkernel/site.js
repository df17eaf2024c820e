// The site in site/, on a real database, with the package installed and the built Worker in front.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, before } from "node:test";
import { Operator } from "../../cli/operator.js";
import { ADMIN_CLIENT, FRONTEND } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { Management } from "../../support/management.js";
import { startMariadb, startPostgres } from "../databases.js";
import { spawnOrigin } from "../spawn-origin.js";
import { startRelay } from "./relay.js";

const { EDGE_AUTH_PHP_LIBRARIES, EDGE_AUTH_DOCTRINE_3 } = process.env;
const FOLDER = join(import.meta.dirname, "site");
const SYSTEM_LIBRARIES = ["/usr/share/php", EDGE_AUTH_PHP_LIBRARIES];

export const STACKS = {
  "v4's entities on Doctrine 2 and MariaDB": {
    version: "v4",
    prefix: "",
    libraries: SYSTEM_LIBRARIES,
    startDatabase: startMariadb,
  },
  "v7's entities on Doctrine 3 and PostgreSQL, with a table prefix": {
    version: "v7",
    prefix: "shop_",
    libraries: [EDGE_AUTH_DOCTRINE_3, ...SYSTEM_LIBRARIES],
    startDatabase: startPostgres,
  },
};

export const FLUSH = ["flush"];
export const save = ({ kind, id }, fields) => ["save", kind, { id, ...fields }];

let serial = 0;

/** An account that is on neither side yet. `create` is the step that makes it. */
export function newAccount(kind = "user", fields = {}) {
  const id = `${String(++serial).padStart(8, "0")}-abcd-11ee-8000-000000000000`;
  // v4 allows a password of six characters.
  const all = { identity: `person-${serial}@example.test`, password: "six ch", roles: [kind], ...fields };
  return { kind, id, ...all, path: `${kind}s/${id}`, create: save({ kind, id }, all) };
}

class Site {
  #stack;
  #files = new Operator();

  async start(stack) {
    assert.ok(EDGE_AUTH_DOCTRINE_3, "Run this test with npm run test:interop.");
    this.#stack = stack;
    this.database = await stack.startDatabase();
    this.database.create("site");
    const SITE_FILE = join(this.#files.folder, "site.json");
    this.origin = await spawnOrigin("php", ["-S", "127.0.0.1:0", join(FOLDER, "index.php")], { SITE_FILE });
    this.edge = await startEdge({ originUrl: this.origin.url, settings: { COMPACT_ASSERTION: "true" } });
    this.relay = await startRelay(this.edge);
    this.admin = await Management.signIn(this.edge);
    await this.admin.create("roles", { name: "editor", kind: "user" });
    await this.edge.sql("DELETE FROM users");
    const client = await this.admin.newClient({ client_credentials: true, manage_users: true, manage_admins: true });
    const origin_secrets = ["an older secret, as during a rotation", this.edge.settings.ORIGIN_SECRET];
    this.settings = { url: this.relay.url, ...client.credentials, origin_secrets, timeout: 30 };
    this.configureServer({});
    await this.run([["createTables", "user", "guest", "editor", "unknown", "admin", "superuser"]]);
    assert.match((await this.command("install")).output, /^Created the outbox table\.\nThe site may manage/);
  }

  async stop() {
    for (const part of [this.origin, this.relay, this.edge, this.database]) await part?.stop();
    this.#files.remove();
  }

  #describe(settings) {
    const { version, libraries } = this.#stack;
    const database = this.database.doctrine("site");
    return JSON.stringify({ version, libraries, database, settings: { ...this.settings, ...settings } });
  }

  /** Lays `settings` over the usual ones, for requests from now on. */
  configureServer(settings) {
    this.#files.write("site.json", this.#describe(settings));
  }

  #php(args, input, settings) {
    const env = { ...process.env, SITE: this.#describe(settings) };
    const child = spawn("php", [join(FOLDER, "cli.php"), ...args], { env });
    child.stdin.end(input);
    const ended = Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);
    return { child, done: ended.then(([[code], stdout, stderr]) => ({ code, output: stdout + stderr })) };
  }

  /** Starts a PHP process that takes the steps. `done` gives `{code, output}`. */
  begin(steps, settings) {
    return this.#php(["steps"], JSON.stringify(steps), settings);
  }

  /** The steps must succeed; gives what was logged. */
  async run(steps, settings) {
    const { code, output } = await this.begin(steps, settings).done;
    assert.equal(code, 0, output);
    return output;
  }

  /** Changes the site's tables behind the listener's back. */
  runUnheard(steps) {
    return this.run(steps, { enabled: false });
  }

  async created(kind, fields) {
    const account = newAccount(kind, fields);
    assert.equal(await this.run([account.create, FLUSH]), "");
    return account;
  }

  command(line, settings) {
    return this.#php(`edge-auth:${line}`.split(" "), "", settings).done;
  }

  /** `{name}` stands for that table. */
  sql(statement) {
    return this.database.sql("site", statement.replaceAll(/\{(\w+)}/g, `${this.#stack.prefix}$1`));
  }

  get queued() {
    return Number(this.sql("SELECT count(*) FROM {edge_auth_outbox}"));
  }

  /** As if an hour had passed. */
  ageQueue() {
    this.sql("UPDATE {edge_auth_outbox} SET not_before = not_before - 3600, retry_at = retry_at - 3600");
  }

  trySignIn({ kind, identity, password }, changes) {
    const client = kind === "admin" ? ADMIN_CLIENT : FRONTEND;
    return this.edge.trySignIn({ ...client, username: identity, password, ...changes });
  }

  async signsIn(account, changes) {
    return (await this.trySignIn(account, changes)).status === 200;
  }

  /** The Worker's copy, or undefined. */
  async held(account) {
    const { status, body } = await this.admin.send("GET", account.path);
    return status === 404 ? undefined : body;
  }
}

/** A site for the tests of one `describe`. */
export function siteFor(stack) {
  const site = new Site();
  after(() => site.stop());
  before(() => site.start(stack));
  return site;
}
