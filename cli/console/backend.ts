// What the page may ask of the tool. The Worker decides who may do what, and its tokens stay here.
import { ApiError, send } from "../api/http.ts";
import type { Management } from "../api/management.ts";
import type { Caller, Health } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { CliError } from "../terminal/errors.ts";
import { Downloads } from "./audit-csv.ts";
import { auditFilter } from "./audit-filter.ts";
import { ConsoleError } from "./guards.ts";
import type { ConsoleSession } from "./session.ts";
import { tryRoute } from "./try-route.ts";

const RELAYED = "/api/admin/";
const SECTIONS = ["users", "admins", "clients", "roles", "scopes", "settings", "audit"];

export class Backend {
  readonly downloads = new Downloads();
  readonly #api: Management;
  #session: ConsoleSession;

  static async connect(api: Management): Promise<Backend> {
    return new Backend(api, await readSession(api));
  }

  constructor(api: Management, session: ConsoleSession) {
    this.#api = api;
    this.#session = session;
  }

  async answer(method: string, { pathname, search, searchParams: query }: URL, body: unknown): Promise<unknown> {
    const api = this.#api;
    if (pathname.startsWith(RELAYED))
      return this.#relay(method, `/security/admin/${pathname.slice(RELAYED.length)}${search}`, body);
    switch (`${method} ${pathname}`) {
      case "GET /api/secret":
        return { accepted: true };
      case "GET /api/session":
        // While the Worker is unwell the page still has to open, to say so.
        return (this.#session = await readSession(api).catch(() => this.#session));
      case "GET /api/health":
        return readHealth(api.url);
      case "GET /api/explain":
        return tryRoute(api, query.get("method") ?? "", query.get("path") ?? "");
      case "GET /api/audit":
        return api.get(`${adminPath("audit")}?${await auditFilter(api, query)}`);
      case "POST /api/downloads":
        return { path: this.downloads.offer(api, await auditFilter(api, query)) };
      default:
        throw new ConsoleError(404, "The console has no such route.");
    }
  }

  #relay(method: string, path: string, body: unknown): Promise<unknown> {
    if (method === "GET") return this.#api.get(path);
    if (method === "POST") return this.#post(path, body);
    if (method === "PATCH") return this.#api.patch(path, body);
    if (method === "DELETE") return this.#api.delete(path);
    throw new ConsoleError(405, "The console does not use this method.");
  }

  async #post(path: string, body: unknown): Promise<unknown> {
    const made = await this.#api.post<{ id: string; secret?: string }>(path, body);
    if (made.secret) this.#api.adoptSecret(made.id, made.secret);
    return made;
  }
}

async function readSession(api: Management): Promise<ConsoleSession> {
  const account = await api.get<Caller>("/security/account");
  const allowed = await Promise.all(SECTIONS.map((section) => mayRead(api, section)));
  const may = SECTIONS.filter((_, index) => allowed[index]);
  if (may.length === 0) {
    throw new CliError(
      `"${account.identity}" may not manage ${api.url}. Log in as an admin: edge-auth login --url ${api.url}`,
    );
  }
  return { url: api.url, account, may };
}

/** Any other refusal is left for the section's screen to show. */
async function mayRead(api: Management, section: string): Promise<boolean> {
  try {
    await api.get(adminPath(section) + (section === "settings" ? "" : "?limit=1"));
    return true;
  } catch (error) {
    if (error instanceof ApiError) return error.status !== 403;
    throw error;
  }
}

/** A 503 that names the failing checks is an answer too. */
async function readHealth(url: string): Promise<unknown> {
  const answer = await send(url, { method: "GET", path: "/security/health", repeatable: false });
  if (!(answer.body as Partial<Health> | undefined)?.checks) throw new ApiError(url, answer);
  return answer.body;
}
