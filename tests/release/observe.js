// What a program written against a release can see. Recorded once, then compared with every later build.
import { join } from "node:path";
import { decodeJwt } from "jose";
import { FRONTEND, USER } from "../support/client.js";

const SHOWN_HEADERS = [
  "content-type",
  "cache-control",
  "www-authenticate",
  "allow",
  "pragma",
  "access-control-allow-origin",
];
const DIFFER_EACH_TIME = [
  "access_token",
  "refresh_token",
  "x-request-id",
  "jti",
  "sid",
  "rev",
  "iat",
  "nbf",
  "exp",
  "x-forwarded-host",
];

/** The settings of a frozen wrangler.toml, but for its origin. */
export async function varsOf(folder) {
  const { unstable_readConfig } = await import("wrangler");
  const { ORIGIN_URL: _, ...vars } = unstable_readConfig(
    { config: join(folder, "wrangler.toml") },
    { hideWarnings: true },
  ).vars;
  return vars;
}

function requests({ live, revoked, machine, machineToken, imported }) {
  const [user, admin] = [{ token: live.user.access_token }, { token: live.admin.access_token }];
  const { uid } = decodeJwt(live.nonAscii.access_token);
  const signIn = (fields) => ({ json: { grant_type: "password", ...USER, ...fields } });
  const lists = ["users", "admins", "clients", "roles", "scopes", "audit"].map((list) => [
    `/security/admin/${list}?limit=200`,
    admin,
  ]);
  const originPaths = [
    "/oauth/authorize",
    "/oauth/userinfo",
    "/oauth/logout",
    "/oauth/register",
    "/security/ui/sign-in",
    "/security/other",
  ];
  return [
    ...lists,
    ...[...originPaths, "/.well-known/openid-configuration", "/.well-known/oauth-protected-resource/mcp"].map(
      (path) => [path, user],
    ),
    ["/"],
    ["/public/a%20b?c=d", { headers: { "x-auth-kind": "admin", cookie: "a=b" } }],
    [`/public/${"long".repeat(300)}`],
    ["/users/1"],
    ["/users/1", { token: "garbage" }],
    ["/users/1", { token: live.nonAscii.access_token, json: { a: 1 } }],
    ["/users/1", { token: revoked.loggedOut.access_token }],
    ["/users/1", { token: machineToken }],
    ["/public/x", { token: machineToken }],
    ["/admin/x", user],
    ["/admin/x", admin],
    ["/public/..%2Fadmin", user],
    ["/security/health"],
    ["/.well-known/oauth-authorization-server"],
    ["/security/account", user],
    ["/security/account", { token: machineToken }],
    ["/security/account/sessions", user],
    ["/security/account/other", user],
    ["/security/admin/users", user],
    ["/security/admin/users?search=zo", { token: machineToken }],
    ["/security/admin/admins", { token: machineToken }],
    [`/security/admin/users/${uid}`, admin],
    [`/security/admin/users/${uid}/sessions`, admin],
    ["/security/admin/users", { ...admin, json: { identity: "STRASSE", password: "a long password" } }],
    ["/security/admin/users", { ...admin, json: { identity: "new", password: "a long password", colour: "red" } }],
    ["/security/admin/import", { ...admin, json: imported }],
    ["/oauth/introspect", { form: { ...machine, token: live.user.access_token } }],
    ["/oauth/introspect", { form: { ...machine, token: live.user.refresh_token } }],
    ["/oauth/introspect", { form: { ...machine, token: revoked.deleted.access_token } }],
    ["/oauth/introspect", { form: { ...FRONTEND, token: "garbage" } }],
    ["/oauth/token"],
    ["/oauth/token", { form: { ...machine, grant_type: "client_credentials", scope: "reports" } }],
    ["/oauth/token", { form: { ...FRONTEND, grant_type: "authorization_code", code: "a" } }],
    ...["/oauth/token", "/security/generate-token"].flatMap((path) =>
      [
        {},
        { password: "wrong" },
        { password: undefined },
        { client_secret: "wrong" },
        { scope: "other" },
        { grant_type: undefined },
      ].map((fields) => [path, signIn(fields)]),
    ),
    ["/security/refresh-token", { json: { ...FRONTEND, grant_type: "refresh_token", refresh_token: "garbage" } }],
  ];
}

/** Keeps only the type of each field with one of these names. */
export const masked = (value, names) =>
  JSON.parse(JSON.stringify(value, (name, field) => (names.includes(name) ? typeof field : field)));

function toldToOrigin({ method, url, headers, body }) {
  const ours = Object.entries(headers).filter(([name]) => /^(x-|cookie$|authorization$)/.test(name));
  return {
    method,
    url,
    body,
    headers: { ...Object.fromEntries(ours), "x-auth-assertion": decodeJwt(headers["x-auth-assertion"]) },
  };
}

/** Of a proxied request, what the origin was told. Of any other, the answer, unless that is HTML. */
export function seenOf(path, { status, headers, body }, proxied) {
  const shown = Object.fromEntries(SHOWN_HEADERS.map((name) => [name, headers.get(name)]));
  const claims = body?.access_token && decodeJwt(body.access_token);
  const seen = proxied ? { origin: toldToOrigin(proxied) } : { headers: shown, body, claims };
  return masked({ path: path.slice(0, 80), status, ...seen }, DIFFER_EACH_TIME);
}

/** In order, since the later ones write. */
export async function answersOf(edge, held) {
  const answers = [];
  for (const [path, options] of requests(held)) {
    const earlier = edge.origin.requests.length;
    answers.push(seenOf(path, await edge.call(path, options), edge.origin.requests[earlier]));
  }
  return answers;
}

/** For each operation of an OpenAPI document: its id, and the names of what it takes and gives. */
export function operationsOf(document) {
  const resolved = (node) =>
    node?.$ref
      ? resolved(
          node.$ref
            .split("/")
            .slice(1)
            .reduce((parent, key) => parent[key], document),
        )
      : node;
  const fields = (node, prefix = "") => {
    const { properties = {}, items, allOf = [], oneOf = [], anyOf = [] } = resolved(node) ?? {};
    const own = Object.entries(properties).flatMap(([name, field]) => [
      prefix + name,
      ...fields(field, `${prefix}${name}.`),
    ]);
    return [
      ...own,
      ...[...allOf, ...oneOf, ...anyOf, ...(items ? [items] : [])].flatMap((part) => fields(part, prefix)),
    ];
  };
  const content = (node) =>
    Object.entries(resolved(node)?.content ?? {}).flatMap(([type, { schema }]) => [type, ...fields(schema)]);
  const words = (names) => [...new Set(names)].join(" ");
  const operations = {};
  for (const [path, item] of Object.entries(document.paths)) {
    for (const [method, { operationId, parameters = [], requestBody, responses }] of Object.entries(item)) {
      operations[`${method.toUpperCase()} ${path}`] = {
        operationId,
        parameters: words(parameters.map((parameter) => resolved(parameter).name)),
        takes: words(content(requestBody)),
        gives: words(
          Object.entries(responses).flatMap(([status, answer]) => [status, ...(status < 300 ? content(answer) : [])]),
        ),
      };
    }
  }
  return operations;
}
