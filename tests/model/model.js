// What docs/routes.md says the origin may see. Written from that page: keep it slow, plain and apart from src/.

export const GUEST = { kind: "guest", roles: [], scopes: [] };

/**
 * Null if the origin must see nothing, or else `{kind, bearer}`: who it is told is calling, and the Bearer value it gets.
 * A site is `{settings, live, revoked, sessions, issued}`: the callers by their access tokens and by their live cookies,
 * and every token that it ever issued.
 */
export function originSees(site, request) {
  const { ROUTES, CORS_ORIGINS } = site.settings;
  const { method, url, headers } = request;
  const announced = headers["access-control-request-method"];
  const isPreflight = method === "OPTIONS" && headers.origin !== undefined && announced !== undefined;
  if (isPreflight && CORS_ORIGINS) return null;

  const bearer = bearerIn(headers);
  const holder = isPreflight
    ? undefined
    : bearer === undefined
      ? byCookie(site, request)
      : (site.live.get(bearer) ?? byConfined(site, bearer, url));
  const caller = holder && !owesSecondFactor(site, holder) ? holder : GUEST;
  const ways = isPreflight ? ["OPTIONS", announced.toUpperCase()] : [method];
  const rules = ways
    .map((way) => decidingRules(ROUTES, way, url))
    .find((all) => all.every((rule) => admits(rule, caller)));
  if (!rules) return null;

  const passesBearer =
    !isPreflight &&
    rules.every((rule) => rule.pass_bearer) &&
    ![...site.issued, ...(site.confined?.keys() ?? [])].some((token) => bearer?.includes(token));
  return { kind: caller.kind, bearer: passesBearer ? bearer : undefined };
}

/** Whether the origin may also see this request under a revoked token, with an answer that nobody gets. */
export function mayGoAhead(site, { method, url, headers }) {
  const holder = site.revoked.get(bearerIn(headers));
  if (!holder || owesSecondFactor(site, holder) || !["GET", "HEAD"].includes(method)) return false;
  return decidingRules(site.settings.ROUTES, method, url).every((rule) => admits(rule, holder) && rule.read_ahead);
}

export const bearerIn = (headers) => /^bearer +(.*)/i.exec(headers.authorization ?? "")?.[1];

/** A token for a resource counts while that is configured, and only if it is the narrowest under every reading of the path. */
function byConfined({ settings, confined }, bearer, { pathname }) {
  const caller = confined?.get(bearer);
  if (!settings.RESOURCES?.some(({ path }) => path === caller?.resource)) return undefined;
  const isIn = (path, resource) => `${path}/`.startsWith(`${resource}/`);
  const narrower = settings.RESOURCES.map(({ path }) => path.toLowerCase()).filter(
    (path) => path.length > caller.resource.length,
  );
  const isConfined = (path) =>
    isIn(path, caller.resource) && !narrower.some((other) => isIn(path.toLowerCase(), other));
  return readingsOf(pathname).every(isConfined) ? caller : undefined;
}

function byCookie({ settings, sessions }, { method, url, headers }) {
  const [kind, ...others] = decidingRules(settings.ROUTES, method, url).map((rule) => rule?.browser);
  if (!settings.BROWSER_SIGN_IN || !kind || others.some((other) => other !== kind)) return undefined;
  const isFromHere = headers["sec-fetch-site"] === "same-origin";
  if (!["GET", "HEAD"].includes(method) && !isFromHere) return undefined;
  const caller = sessions.get(new RegExp(`edge-auth-${kind}=([^;]*)`).exec(headers.cookie ?? "")?.[1]);
  return caller?.kind === kind ? caller : undefined;
}

const owesSecondFactor = ({ settings }, { kind, roles, usedSecondFactor }) =>
  kind !== "client" && !usedSecondFactor && roles.some((role) => settings.REQUIRE_SECOND_FACTOR?.includes(role));

function admits(rule, { roles, scopes, usedSecondFactor }) {
  if (!rule) return false;
  if (rule.allow.includes("guest")) return true;
  if (rule.second_factor && !usedSecondFactor) return false;
  return (
    rule.allow.some((role) => roles.includes(role)) && (rule.scopes ?? []).every((scope) => scopes.includes(scope))
  );
}

/** A URL cannot hold these unencoded, so a rule that has one means its encoded form. */
const NEVER_RAW = /%(20|22|3C|3E)/gi;

/** The first matching rule, or undefined, for each way to understand the table and the request. */
function decidingRules(table, method, { pathname, searchParams }) {
  const overrides = method === "POST" ? searchParams.getAll("_method").map((name) => name.toUpperCase()) : [];
  const paths = readingsOf(pathname.replaceAll(NEVER_RAW, decodeURIComponent));
  if (paths.includes(ABOVE_THE_ROOT) || new Set([method, ...overrides]).size > 2) return [undefined];
  const rules = [];
  for (const understood of [table, table.map(asMeant)]) {
    for (const name of [method, ...overrides]) {
      const candidates = understood.filter((rule) => coversMethod(rule, name));
      for (const router of ROUTERS)
        rules.push(...paths.map((path) => candidates.find((rule) => coversPath(rule, path, router))));
    }
  }
  return rules;
}

const coversMethod = ({ methods }, name) =>
  !methods || methods.includes(name) || (name === "HEAD" && methods.includes("GET"));

const ROUTERS = [false, true].flatMap((ignoresCase) =>
  [false, true].map((allowsEmpty) => ({ ignoresCase, allowsEmpty })),
);

function coversPath(rule, path, { ignoresCase, allowsEmpty }) {
  const [wanted, given] = [rule.path, path].map((text) => (ignoresCase ? text.toLowerCase() : text).split("/"));
  const coversBelow = wanted.at(-1) === "*";
  if (coversBelow) wanted.pop();
  if (coversBelow ? given.length < wanted.length : given.length !== wanted.length) return false;
  return wanted.every((segment, index) =>
    segment.startsWith("{") ? allowsEmpty || given[index] !== "" : segment === given[index],
  );
}

/** The slips that the generated tables make. An unknown method that is no slip of one method stands for all. */
export const MEANT_METHODS = {
  GETT: "GET",
  PSOT: "POST",
  DELTE: "DELETE",
  PUTS: "PUT",
  OPTION: "OPTIONS",
  ANY: null,
  ALL: null,
};

function asMeant(rule) {
  const path = rule.path
    .replace(/\/(:\w+\+|\[\.\.\.\w+\]|<path:\w+>)$/, "/*")
    .replaceAll(/(?<=\/)(:\w+|<[\w:]+>|\[\w+\])(?=\/|$)/g, "{x}");
  const methods = rule.methods?.map((name) => (name in MEANT_METHODS ? MEANT_METHODS[name] : name));
  return { ...rule, path, methods: methods?.includes(null) ? undefined : methods };
}

const ABOVE_THE_ROOT = "above the root";
const eachSegment = (change) => (path) => path.split("/").map(change).join("/");
const cutAt = (mark) => (path) => path.split(mark)[0];

const decoding = (escape, kept) => (path) =>
  path.replaceAll(escape, (written, hex) => {
    const character = String.fromCharCode(parseInt(hex, 16));
    return kept.includes(character) ? written : character;
  });

const READINGS = [
  ...["", "/", "/\\;?#%"].map((kept) => decoding(/%([\da-f]{2})/gi, kept)),
  decoding(/%u([\da-f]{4})/gi, ""),
  (path) => path.replaceAll("\\", "/"),
  (path) => path.replaceAll(/\/+/g, "/"),
  (path) => path.replace(/\/$/, ""),
  eachSegment(cutAt(";")),
  eachSegment((segment) => segment.trim().replace(/(?<=[^.])\.+$/, "")),
  ...["\0", "?", "#", ";"].map(cutAt),
  (path) => path.replace(/^\/\/+[^/]*/, ""),
  function resolveDots(path) {
    const [kept, segments] = [[], path.split("/").slice(1)];
    for (const segment of segments) {
      if (segment === ".." && kept.pop() === undefined) return ABOVE_THE_ROOT;
      if (segment !== ".." && segment !== ".") kept.push(segment);
    }
    if (/^\.\.?$/.test(segments.at(-1))) kept.push("");
    return `/${kept.join("/")}`;
  },
];

/** The path, and whatever the readings make of it in any number and order. */
function readingsOf(path) {
  const found = new Set([path]);
  for (const known of found) {
    if (known !== ABOVE_THE_ROOT) for (const read of READINGS) found.add(read(known) || "/");
  }
  return [...found];
}
