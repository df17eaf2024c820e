// What goes wrong on Cloudflare and not in a local run, as far as wrangler.toml shows it.
import { isIP } from "node:net";
import { SECRET_NAMES } from "../install/secrets.ts";
import { type Project, type Settings, isOn, textSetting } from "../project/config.ts";

const VARIABLE_BYTES = 5 * 1024;
/** Cloudflare's own wait for an origin, which only Enterprise zones can raise. */
const PROXY_READ_SECONDS = 125;
const PROXIED_PORTS = {
  "http:": ["", "8080", "8880", "2052", "2082", "2086", "2095"],
  "https:": ["", "2053", "2083", "2087", "2096", "8443"],
};

type Config = Project["config"];

const urlSetting = (settings: Settings, name: string) => URL.parse(textSetting(settings, name) ?? "");

/** None when a service binding carries the requests. */
export function fetchedOrigin(config: Config): URL | null {
  return config.services?.some(({ binding }) => binding === "ORIGIN") ? null : urlSetting(config.vars, "ORIGIN_URL");
}

function customDomains({ route, routes = [] }: Config): string[] {
  return [route, ...routes].flatMap((one) =>
    typeof one === "object" && "custom_domain" in one && one.custom_domain ? one.pattern.toLowerCase() : [],
  );
}

/** A route's pattern is matched against the whole URL, and what it misses goes straight to the origin. */
function routeWarnings({ route, routes = [] }: Config): string[] {
  const patterns = [route ?? [], ...routes].flat().flatMap((one) => {
    if (typeof one === "string") return one;
    return "custom_domain" in one && one.custom_domain ? [] : one.pattern;
  });
  const hostOf = (pattern: string) => pattern.replace(/^https?:\/\//, "").split("/")[0];
  return patterns
    .filter((pattern) => !patterns.includes(`${hostOf(pattern)}/*`))
    .map(
      (pattern) =>
        `Requests that the route ${pattern} misses skip the Worker. For the whole host, write ${hostOf(pattern)}/*.`,
    );
}

/** The account's part of NAME.ACCOUNT.workers.dev. */
const workersDevAccount = (url: URL | null) => /\.([^.]+)\.workers\.dev$/.exec(url?.hostname ?? "")?.[1];

function originProblems(config: Config): string[] {
  const origin = fetchedOrigin(config);
  const issuer = urlSetting(config.vars, "ISSUER");
  if (!origin) return [];
  if (customDomains(config).includes(origin.hostname) || (workersDevAccount(origin) && origin.host === issuer?.host)) {
    return [`ORIGIN_URL names ${origin.hostname}, which is this Worker. Give the origin a host name of its own.`];
  }
  const isSibling = workersDevAccount(origin) && workersDevAccount(origin) === workersDevAccount(issuer);
  if (isSibling && !config.compatibility_flags.includes("global_fetch_strictly_public")) {
    return [
      "ORIGIN_URL names another Worker of this account, which Cloudflare refuses (1042). Bind it as the service ORIGIN.",
    ];
  }
  return [];
}

export function deploymentProblems({ config }: Project): string[] {
  const problems = originProblems(config);
  for (const [name, value] of Object.entries(config.vars)) {
    const size = Buffer.byteLength(typeof value === "string" ? value : JSON.stringify(value));
    if (size > VARIABLE_BYTES)
      problems.push(`${name} has ${size} bytes, and Cloudflare allows ${VARIABLE_BYTES}. Shorten it.`);
    if (SECRET_NAMES.includes(name)) problems.push(`${name} is a secret. Remove it from [vars].`);
  }
  if (config.cache?.enabled) problems.push("A cached answer would skip the gate. Set enabled = false in [cache].");
  if (!textSetting(config.vars, "ISSUER") && (config.route || config.routes?.length || config.workers_dev === false)) {
    problems.push("ISSUER is not set. Set it in [vars] to the URL that clients call.");
  }
  return problems;
}

function originWarnings(origin: URL): string[] {
  if (origin.hostname === "localhost" || isIP(origin.hostname.replace(/^\[|\]$/g, "")) !== 0) {
    return ["A deployed Worker cannot reach localhost or an IP address. Give ORIGIN_URL a public host name."];
  }
  const warnings = [];
  if (origin.protocol === "http:")
    warnings.push("ORIGIN_URL is plain http, so requests cross the internet readable. Use https.");
  if (PROXIED_PORTS[origin.protocol as "http:" | "https:"]?.includes(origin.port) === false) {
    warnings.push(
      `Cloudflare does not proxy port ${origin.port}, so ORIGIN_URL works only if its host is not proxied.`,
    );
  }
  return warnings;
}

/** Roughly, which is enough for a comparison: any number of days counts as one. */
function secondsOf(duration: Settings[string] | undefined): number {
  const text = String(duration ?? 0)
    .trim()
    .toUpperCase();
  if (!text.startsWith("P")) return Number(text);
  const [date = "", time = ""] = text.split("T");
  const count = (unit: string) => Number(new RegExp(`(\\d+)${unit}`).exec(time)?.[1] ?? 0);
  return (/[1-9]/.test(date) ? 86_400 : 0) + count("H") * 3600 + count("M") * 60 + count("S");
}

export function deploymentWarnings({ config }: Project, settings: Settings = config.vars): string[] {
  const origin = fetchedOrigin(config);
  const warnings = [...(origin ? originWarnings(origin) : []), ...routeWarnings(config)];
  const issuer = urlSetting({ ...config.vars, ...settings }, "ISSUER");
  const requiresHttps = [config.vars, settings].every((vars) => isOn(vars, "REQUIRE_HTTPS"));
  // Without an ISSUER, the deployed address is an https one on workers.dev.
  if (issuer?.protocol !== "http:" && !requiresHttps) {
    warnings.push("Passwords and tokens are also taken over plain http. Set REQUIRE_HTTPS = true in [vars].");
  }
  const { enabled, logs, traces, redact_query_string: redacts } = config.observability ?? {};
  if ((enabled || logs?.enabled || traces?.enabled) && !redacts) {
    warnings.push(
      "Workers Logs keep query strings, which can hold secrets. Set redact_query_string = true in [observability].",
    );
  }
  if (origin && secondsOf(config.vars.ORIGIN_TIMEOUT) > PROXY_READ_SECONDS) {
    warnings.push("Cloudflare gives up on an origin after about two minutes, whatever ORIGIN_TIMEOUT says.");
  }
  return warnings;
}
