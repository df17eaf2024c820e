// A loopback stand-in for the parts of Cloudflare's API that wrangler calls. D1 is Miniflare's, and
// what wrangler uploads runs in workerd with the uploaded bindings.
import { spawn } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Miniflare, Response as WorkerResponse, convertV4MiniflareOptions } from "miniflare";
import { unstable_splitSqlQuery as splitSql } from "wrangler";
import { Client } from "../support/client.js";
import { NODE_COMPILE_CACHE } from "./operator.js";

const ACCOUNT = "0123456789abcdef0123456789abcdef";
const SCRIPT = "/workers/scripts/[^/]+";

let warmWrangler;

/** One for all the stand-ins of a test file, whose tests must therefore not overlap. Gives its URL. */
async function startWarmWrangler() {
  const script = join(import.meta.dirname, "warm-wrangler.js");
  const child = spawn(process.execPath, ["--no-warnings", script], {
    env: { NODE_COMPILE_CACHE },
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => child.kill("SIGKILL"));
  const [line] = await once(child.stdout, "data");
  for (const handle of [child, child.stdout]) handle.unref();
  return String(line).trim();
}

class ApiError extends Error {
  constructor(status, code, message) {
    super(message);
    Object.assign(this, { status, code });
  }
}

export async function startCloudflare() {
  const cloudflare = new Cloudflare();
  await cloudflare.start();
  return cloudflare;
}

class Cloudflare {
  databases = [];
  namespaces = [];
  /** The last upload: `{metadata, modules}`. */
  script;
  secrets = {};
  schedules = [];
  domains = [];
  zoneRoutes = [];
  /** Every call: `{call: "METHOD /path", body}`. */
  calls = [];
  /** Calls the deployed Worker. */
  worker = new Client();
  /** Answers what the Worker fetches; by default with the headers it got. */
  origin = ({ url, headers }) => WorkerResponse.json({ url, headers: Object.fromEntries(headers) });
  #faults = [];
  #uploadedSql;
  #version;
  #folder = mkdtempSync(join(tmpdir(), "edge-auth-cloudflare-"));
  #server = createServer((request, response) => this.#serve(request, response));
  #runtime;
  #url;
  #wranglerUrl;

  async start() {
    this.#wranglerUrl = await (warmWrangler ??= startWarmWrangler());
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.#url = `http://127.0.0.1:${this.#server.address().port}`;
    this.#runtime = new Miniflare(this.#runtimeOptions());
    this.worker.url = (await this.#runtime.ready).origin;
  }

  async stop() {
    this.#server.close().closeAllConnections();
    await this.#runtime.dispose();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Points wrangler and the tool here and nowhere else. */
  get env() {
    return {
      CLOUDFLARE_API_BASE_URL: this.#url,
      CLOUDFLARE_ACCOUNT_ID: ACCOUNT,
      CLOUDFLARE_API_TOKEN: "token-for-the-stand-in",
      NODE_OPTIONS: `--import=${import.meta.resolve("./stand-in-network.js")}`,
      STAND_IN_WORKER: this.worker.url,
      WARM_WRANGLER: this.#wranglerUrl,
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
    };
  }

  /** The same, with a new process for each of wrangler's commands, as a user has. */
  get coldEnv() {
    return { ...this.env, WARM_WRANGLER: "" };
  }

  /** Fails the next call whose "METHOD /path body" matches; with `applied`, after it took effect. */
  failOnce(pattern, { applied = false, code = 10013 } = {}) {
    this.#faults.push({ pattern, applied, code });
  }

  async sql(text) {
    return (await this.#batch(text)).at(-1).results;
  }

  async #batch(text) {
    const database = await this.#runtime.getD1Database("DB", "storage");
    try {
      return await database.batch(splitSql(text).map((statement) => database.prepare(statement)));
    } catch (error) {
      throw new ApiError(400, 7500, error.message);
    }
  }

  #routes = {
    "GET /d1/database": () => this.databases,
    "POST /d1/database": ({ json }) => add(this.databases, "name", { uuid: randomUUID(), name: json().name }),
    "GET /d1/database/([^/]+)": ({ id }) => this.#database(id),
    "POST /d1/database/([^/]+)/query": ({ id, json }) => this.#database(id) && this.#batch(json().sql),
    "POST /d1/database/([^/]+)/import": ({ id, json }) => this.#database(id) && this.#import(json()),
    "PUT /sql-upload": ({ body, response }) => {
      this.#uploadedSql = body.toString();
      response.setHeader("etag", `"${createHash("md5").update(body).digest("hex")}"`);
    },
    "GET /storage/kv/namespaces": ({ page }) => (page === 1 ? this.namespaces : []),
    "POST /storage/kv/namespaces": ({ json }) =>
      add(this.namespaces, "title", { id: randomUUID().replaceAll("-", ""), title: json().title }),
    "GET /workers/subdomain": () => ({ subdomain: "stand-in" }),
    "GET /workers/services/[^/]+": () =>
      this.#deployed({ default_environment: { script: { tag: "tag", last_deployed_from: "wrangler" } } }),
    [`GET ${SCRIPT}/settings`]: () => this.#deployed({ bindings: this.script?.metadata.bindings }),
    [`GET ${SCRIPT}/deployments`]: () => this.#deployed({ deployments: [] }),
    [`GET ${SCRIPT}/secrets`]: () =>
      this.#deployed(Object.keys(this.secrets).map((name) => ({ name, type: "secret_text" }))),
    [`PUT ${SCRIPT}/secrets`]: ({ json }) => this.#changeSecrets({ [json().name]: json() }),
    [`PATCH ${SCRIPT}/secrets-bulk`]: ({ json }) => this.#changeSecrets(json().secrets),
    [`PUT ${SCRIPT}`]: async ({ form }) => this.#activate(await this.#readUpload(await form())),
    [`POST ${SCRIPT}/versions`]: async ({ form }) => {
      this.#version = await this.#readUpload(await form());
      return { id: randomUUID(), resources: { script: { etag: "etag" } }, metadata: {} };
    },
    [`POST ${SCRIPT}/deployments`]: () => this.#activate(this.#version),
    [`PATCH ${SCRIPT}/script-settings`]: ({ json }) => Object.assign(this.script.metadata, json()),
    "GET /workers/workers/[^/]+": () => this.#deployed({ subdomain: { enabled: true, previews_enabled: false } }),
    [`POST ${SCRIPT}/domains/changeset`]: () => ({ added: [], removed: [], updated: [], conflicting: [] }),
    [`PUT ${SCRIPT}/domains/records`]: ({ json }) => (this.domains = json().origins),
    [`PUT ${SCRIPT}/routes`]: ({ json }) => (this.zoneRoutes = json()),
    [`POST ${SCRIPT}/subdomain`]: ({ json }) => json(),
    [`PUT ${SCRIPT}/schedules`]: ({ json }) => ({ schedules: (this.schedules = json()) }),
  };

  async #serve(request, response) {
    const body = await buffer(request);
    const call = `${request.method} ${request.url.replace(`/accounts/${ACCOUNT}`, "").split("?")[0]}`;
    this.calls.push({ call, body: body.toString() });
    const index = this.#faults.findIndex(({ pattern }) => pattern.test(`${call} ${body}`));
    const [fault] = index === -1 ? [] : this.#faults.splice(index, 1);
    let answer;
    try {
      const result = fault && !fault.applied ? null : await this.#route(call, request, body, response);
      if (fault) throw new ApiError(400, fault.code, "An injected fault.");
      answer = { success: true, errors: [], result: result ?? null };
    } catch ({ status = 500, code = 0, message }) {
      response.statusCode = status;
      answer = { success: false, errors: [{ code, message }], result: null };
    }
    // The warm wrangler would otherwise reuse a connection just as this server closes it for being idle.
    response.setHeader("connection", "close");
    response.setHeader("content-type", "application/json").end(JSON.stringify({ ...answer, messages: [] }));
  }

  #route(call, { headers, url }, body, response) {
    for (const [pattern, handle] of Object.entries(this.#routes)) {
      const match = new RegExp(`^${pattern}$`).exec(call);
      if (!match) continue;
      const form = () => new Response(body, { headers: { "content-type": headers["content-type"] } }).formData();
      const page = Number(new URL(url, this.#url).searchParams.get("page") ?? 1);
      return handle({ id: match[1], page, body, response, form, json: () => JSON.parse(body) });
    }
    throw new ApiError(404, 7003, `The stand-in has no ${call}`);
  }

  #database(id) {
    const database = this.databases.find(({ uuid, name }) => uuid === id || name === id);
    if (!database) throw new ApiError(404, 7404, "The database could not be found.");
    return database;
  }

  async #import({ action }) {
    if (action === "init") return { upload_url: `${this.#url}/sql-upload`, filename: "upload.sql" };
    const results = await this.#batch(this.#uploadedSql);
    const result = { num_queries: results.length, final_bookmark: "0", meta: results.at(-1).meta };
    return { success: true, status: "complete", messages: [], result };
  }

  #deployed(result) {
    if (!this.script) throw new ApiError(404, 10007, "This Worker does not exist on your account.");
    return result;
  }

  async #readUpload(form) {
    const metadata = JSON.parse(form.get("metadata"));
    const modules = [];
    for (const [name, file] of form) {
      const type = { "application/javascript+module": "ESModule", "application/wasm": "CompiledWasm" }[file.type];
      if (type) modules.push({ type, path: join(this.#folder, name), contents: await file.bytes() });
    }
    const earlier = (name) => this.script.metadata.bindings.find((binding) => binding.name === name);
    metadata.bindings = metadata.bindings.map((binding) =>
      binding.type === "inherit" ? earlier(binding.name) : { ...binding, id: binding.database_id },
    );
    return { metadata, modules };
  }

  async #activate({ metadata, modules }) {
    if (!metadata.keep_bindings?.includes("secret_text")) this.secrets = {};
    for (const { type, name, text } of metadata.bindings) if (type === "secret_text") this.secrets[name] = text;
    this.script = { metadata, modules };
    await this.#restart();
    return { id: "script", etag: "etag", deployment_id: randomUUID(), startup_time_ms: 1 };
  }

  async #changeSecrets(changes) {
    this.#deployed();
    for (const [name, secret] of Object.entries(changes)) {
      if (secret === null) delete this.secrets[name];
      else this.secrets[name] = secret.text;
    }
    await this.#restart();
    return {};
  }

  async #restart() {
    await this.#runtime.setOptions(this.#runtimeOptions());
    await this.#runtime.ready;
  }

  #runtimeOptions() {
    const storage = { name: "storage", modules: true, script: "", d1Databases: { DB: "the-database" } };
    return convertV4MiniflareOptions({
      cf: false,
      host: "127.0.0.1",
      // The tool is given the address before the upload that restarts the runtime.
      port: Number(URL.parse(this.worker.url)?.port ?? 0),
      resourcePersistencePath: this.#folder,
      handleStructuredLogs: () => {},
      workers: this.script ? [this.#uploadedWorker(), storage] : [storage],
    });
  }

  #uploadedWorker() {
    const { metadata, modules } = this.script;
    const bound = (type, valueOf) =>
      Object.fromEntries(metadata.bindings.filter((one) => one.type === type).map((one) => [one.name, valueOf(one)]));
    return {
      name: "uploaded",
      modules,
      modulesRoot: this.#folder,
      compatibilityDate: metadata.compatibility_date ?? "2021-11-02",
      bindings: { ...bound("plain_text", ({ text }) => text), ...bound("json", ({ json }) => json), ...this.secrets },
      d1Databases: bound("d1", ({ id }) => this.#database(id) && "the-database"),
      kvNamespaces: bound("kv_namespace", ({ namespace_id }) => namespace_id),
      ratelimits: bound("ratelimit", ({ namespace_id, simple }) => ({ namespace_id, simple })),
      outboundService: (request) => this.origin(request),
    };
  }
}

function add(list, key, item) {
  if (list.some((other) => other[key] === item[key])) throw new ApiError(400, 10014, "That name is taken.");
  list.push(item);
  return item;
}
