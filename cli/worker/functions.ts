// Calls the Worker's own Rust code, so that no rule is written a second time here.
import { COMPATIBILITY_DATE, modulePath, postToRuntime, workerModules } from "../local/runtime.ts";
import type { Project, Settings } from "../project/config.ts";
import { CliError } from "../terminal/errors.ts";
import { type ReportedWarning, type RouteExplanation, toWarning } from "./rule-types.ts";

export type * from "./rule-types.ts";

export interface Catalog {
  roles: string[];
  scopes: string[];
}

export interface GeneratedClient {
  sql: string;
  secret: string;
}

const CALLER = `
import { Operator } from './index.js';
export default {
  async fetch(request) {
    const { name, args } = await request.json();
    try {
      return new Response(await Operator.prototype[name](...args));
    } catch (error) {
      return new Response(error.message ?? String(error), { status: 400 });
    }
  },
};`;

function callerOptions() {
  const modules = [{ type: "ESModule" as const, path: modulePath("caller.js"), contents: CALLER }, ...workerModules()];
  return { modules, compatibilityDate: COMPATIBILITY_DATE };
}

async function call<T>(name: string, ...args: string[]): Promise<T> {
  const answer = await postToRuntime("functions", callerOptions, { name, args });
  if (!answer.ok) throw new CliError(await answer.text());
  return (await answer.json()) as T;
}

/** `settings` says which of the Worker's own endpoints are on. */
export function explainRoute(routes: Settings[string] = "", method: string, path: string, settings: Settings = {}) {
  const table = typeof routes === "string" ? routes : JSON.stringify(routes);
  return call<RouteExplanation>("explainRoute", table, method, path, JSON.stringify(settings));
}

/** One sentence for each setting that would make the Worker refuse to serve. */
export async function settingProblems(
  settings: Settings,
  { services = [], send_email = [] }: Partial<Project["config"]> = {},
) {
  const bound = {
    ...(services.some(({ binding }) => binding === "ORIGIN") && { ORIGIN: true }),
    ...(send_email.some(({ name }) => name === "MAIL") && { MAIL: true }),
  };
  // Mail needs ISSUER, which `deploy` pins where there is none.
  const pinned = { ISSUER: "https://pinned.invalid" };
  const { problems } = await call<{ problems: { setting: string; message: string }[] }>(
    "checkSettings",
    JSON.stringify({ ...pinned, ...settings, ...bound }),
  );
  return problems.map(({ setting, message }) => (message.includes(setting) ? message : `${setting}: ${message}`));
}

/** `names` has every setting that the Worker reads. */
export async function reviewSettings(settings: Settings, catalog: Catalog | null) {
  const review = await call<{ doubts: ReportedWarning[]; names: string[] }>(
    "reviewSettings",
    JSON.stringify(settings),
    JSON.stringify(catalog),
  );
  return { warnings: review.doubts.map(toWarning), names: review.names };
}

export async function superuserSql(identity: string, password: string): Promise<string> {
  return (await call<{ sql: string }>("superuserSql", identity, password)).sql;
}

export function newClient(id: string, signsIn: "user" | "admin"): Promise<GeneratedClient> {
  return call("clientSql", id, signsIn);
}
