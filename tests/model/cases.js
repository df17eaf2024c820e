// Settings and requests from a seed. Both draw on the same few words, so that rules overlap and requests hit them.
import { createHash } from "node:crypto";
import { MEANT_METHODS } from "./model.js";

const WORDS = ["a", "admin", "keys", "Pub"];
const METHODS = ["GET", "GET", "POST", "POST", "PUT", "DELETE", "OPTIONS", "HEAD", "PROPFIND"];
const ROLES = ["user", "user", "admin", "admin", "superuser", "editor", "robot"];
const APP = "https://app.test";
export const FACTOR_SECRET = "a secret for the seeds of the model";

class Dice {
  #seed;
  #draws = 0;
  #bytes = [];

  constructor(seed) {
    this.#seed = seed;
  }

  #next() {
    if (this.#bytes.length === 0)
      this.#bytes = [
        ...createHash("sha512")
          .update(`${this.#seed} ${this.#draws++}`)
          .digest(),
      ];
    return (this.#bytes.pop() * 256 + this.#bytes.pop()) / 65536;
  }

  chance = (probability) => this.#next() < probability;
  pick = (items) => items[Math.floor(this.#next() * items.length)];
  several = (counts, make) => Array.from({ length: this.pick(counts) }, make);
  some = (items) => [...new Set(this.several([1, 1, 2], () => this.pick(items)))];
}

/** Without `newer`, the tables have only fields that release 781eb0c reads. */
export function generate(seed, { tokens, cookies, confined, requestCount, newer }) {
  const dice = new Dice(seed);
  const ROUTES = dice.several([1, 2, 3, 4, 6], () => rule(dice, newer));
  if (dice.chance(0.8)) ROUTES.push({ path: "/*", ...access(dice, newer) });
  const settings = { ROUTES, CORS_ORIGINS: dice.chance(0.2) ? dice.pick([APP, "*"]) : undefined };
  // Without a delay every request waits for D1, which is when one can go ahead.
  if (newer && dice.chance(0.3)) settings.REVOCATION_DELAY = "0";
  const requests = Array.from({ length: requestCount }, () => request(dice, ROUTES, tokens));
  if (newer) addBrowsers(dice, settings, requests, [...cookies, ...cookies, ...tokens.slice(0, 2)]);
  if (newer) addSecondFactors(dice, settings);
  if (newer) addResources(dice, settings, requests, confined);
  return { settings, requests };
}

function addResources({ chance, pick }, settings, requests, confined) {
  settings.RESOURCES = [...confined.values()]
    .filter(() => chance(0.85))
    .map(({ resource }) => ({ path: resource, scopes: ["api"] }));
  for (const { resource } of [...confined.values()].filter(() => chance(0.3))) {
    const path = `${resource}/${pick(WORDS)}`;
    if (settings.RESOURCES.every((other) => other.path !== path)) settings.RESOURCES.push({ path, scopes: ["api"] });
  }
  for (const { url, headers } of requests) {
    const [token, { resource }] = pick([...confined]);
    if (chance(url.pathname.includes(resource) ? 0.4 : 0.03)) headers.authorization = `Bearer ${token}`;
  }
}

function addBrowsers({ chance, pick }, settings, requests, values) {
  settings.BROWSER_SIGN_IN = chance(0.85) ? "true" : undefined;
  const usual = pick(["user", "admin"]);
  for (const each of settings.ROUTES) each.browser = pick([usual, usual, usual, usual, "user", undefined]);
  for (const { headers } of requests.filter(() => chance(0.5))) {
    const names = pick([["user"], ["admin"], ["user", "admin"], ["admin", "user"]]);
    headers.cookie = names.map((name) => `a=b; edge-auth-${name}=${pick(values)}`).join("; ");
    if (chance(0.7)) delete headers.authorization;
    if (chance(0.7)) headers["sec-fetch-site"] = pick(["same-origin", "same-origin", "same-site", "cross-site"]);
  }
}

function addSecondFactors({ chance, some }, settings) {
  for (const each of settings.ROUTES) if (!each.allow.includes("guest") && chance(0.2)) each.second_factor = true;
  if (chance(0.25)) Object.assign(settings, { FACTOR_SECRET, REQUIRE_SECOND_FACTOR: some(ROLES) });
}

function rule(dice, newer) {
  const { chance, pick, several, some } = dice;
  const parameter = (_, index) =>
    pick(["{p#}", "{p#}", "{p#}", ":p#", "<p#>", "<int:p#>", "[p#]", "$p#"]).replace("#", index);
  const segments = several([0, 1, 1, 1, 2, 2, 3], (...args) => (chance(0.3) ? parameter(...args) : pick(WORDS)));
  if (chance(0.5)) segments.push(chance(0.8) ? "*" : pick([":rest+", "[...rest]", "<path:rest>"]));
  const methods = chance(0.4) ? some(chance(0.3) ? [...METHODS, ...Object.keys(MEANT_METHODS)] : METHODS) : undefined;
  return { path: `/${segments.join("/")}`, methods, ...access(dice, newer) };
}

function access({ chance, some }, newer) {
  const newerFlag = () => (newer && chance(0.5)) || undefined;
  if (chance(0.4)) return { allow: ["guest"], pass_bearer: newerFlag(), read_ahead: newerFlag() };
  return { allow: some(ROLES), scopes: chance(0.2) ? some(["api", "reports"]) : undefined, read_ahead: newerFlag() };
}

function request(dice, table, tokens) {
  const { chance, pick, several } = dice;
  let path = pathNear(dice, pick(table).path);
  for (const respell of several([0, 0, 0, 1, 1, 2, 3], () => pick(RESPELLINGS))) path = respell(path, dice);

  const token = pick(tokens);
  const query = chance(0.75)
    ? ""
    : pick([
        `?_method=${pick(METHODS)}`,
        "?a=1&%5Fmethod=delete",
        "?_method=GET&_method=PUT",
        `?access_token=${token}`,
        "?to=/a/../admin",
      ]);
  const headers = Object.assign({}, ...several([0, 0, 1, 2], () => pick(distractions(token, dice))));
  if (chance(0.75))
    headers.authorization = chance(0.7)
      ? `Bearer ${token}`
      : pick([`bEARER ${token}`, `Bearer ${token}x`, "Bearer hook", "Bearer hook", "Basic YTpi", `Token ${token}`]);
  const isPreflight = chance(0.2);
  if (isPreflight)
    Object.assign(headers, { origin: APP, "access-control-request-method": pick([...METHODS, "get", "delete"]) });
  return { method: isPreflight ? "OPTIONS" : pick(METHODS), url: new URL(`http://localhost${path}${query}`), headers };
}

/** Headers that admit nobody by themselves. */
const distractions = (token, { pick }) => [
  { origin: APP },
  { "access-control-request-method": "GET" },
  { "x-auth-kind": "admin", "x-auth-roles": "admin,user" },
  { "x-http-method-override": pick(METHODS) },
  { "x-original-url": "/Pub" },
  { "x-forwarded-for": "127.0.0.1" },
  { cookie: `access_token=${token}` },
  { "x-authorization": `Bearer ${token}` },
];

/** A path that the rule was written for, or one beside it. */
function pathNear({ chance, pick, several }, rulePath) {
  const word = () => pick([...WORDS, "7"]);
  const segments = rulePath
    .split("/")
    .filter(Boolean)
    .flatMap((segment) => {
      if (segment === "*" || segment.includes("rest")) return several([0, 1, 2], word);
      return chance(WORDS.includes(segment) ? 0.9 : 0.1) ? segment : word();
    });
  if (chance(0.1)) segments.push(word());
  return `/${segments.join("/")}`;
}

const replacing =
  (pattern, choices) =>
  (path, { pick }) => {
    const match = pick([...path.matchAll(pattern)]);
    return match
      ? path.slice(0, match.index) + pick(choices(match[0])) + path.slice(match.index + match[0].length)
      : path;
  };
const hex = (letter) => letter.charCodeAt(0).toString(16);
const INNER_SLASH = /(?<!^)\//g;

const RESPELLINGS = [
  replacing(/(?<!%\w{0,4})[a-z]/gi, (letter) => [
    letter.toUpperCase(),
    letter.toLowerCase(),
    `%${hex(letter)}`,
    `%25${hex(letter)}`,
    `%u00${hex(letter)}`,
  ]),
  replacing(INNER_SLASH, () => ["%2F", "%5C", "%252f", "\\"]),
  replacing(/\//g, () => ["//", "/.%2F", "/;/", "/.;/"]),
  replacing(/\//g, () => ["/Pub/..%2F", "/a/..;/", "/a/%252e%252e/", "/a/..%20/", "/a/../", "/..%2F", "/a/..%5C"]),
  replacing(/(?<!^)\/|$/g, (end) =>
    [";v=1", "%3Bv", "%20", "%09", ".", "%00.png", "%3F", "%23"].map((mark) => mark + end),
  ),
  replacing(/$/g, () => ["/", "//", "/.;", "/a/..;"]),
  replacing(/^/g, () => ["//host", "//a"]),
  replacing(/(?<=\/)\w+/g, () => ["", "%20"]),
];
