// What there is to sweep: the operations of the OpenAPI document, and the pages that paths.rs names.
//
// A route is `{name, method, path, fields, encodings, limit, prepare}`. `fields` maps names to schemas, and
// `prepare(caller)` gives values for them that reach the handler.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bodyOf } from "../../support/client.js";
import { ROOT } from "../../support/miniflare-workers.js";
import { CALLBACK, formOn, queryOf, SIGNED_OUT } from "../../support/visitor.js";

export const LIMITS = { api: 16 * 1024, page: 32 * 1024, import: 1024 * 1024 };
const ENCODINGS = {
  "application/json": "json",
  "application/x-www-form-urlencoded": "form",
  "multipart/form-data": "multipart",
};

/** What a caller would put into a field of this name. */
function usualValues({ app }, { username, password, tokens }) {
  return {
    ...app.credentials,
    grant_type: "password",
    username,
    password,
    current_password: password,
    new_password: "quite another password",
    email: username,
    token: tokens?.access_token ?? "a.b.c",
    refresh_token: tokens?.refresh_token ?? "a.b",
    code: "a".repeat(43),
    code_verifier: "a".repeat(43),
    redirect_uri: CALLBACK,
    redirect_uris: [CALLBACK],
  };
}

export async function operations(site) {
  const { paths, components } = bodyOf(await site.edge.call("/security/openapi.json"));
  const resolve = (schema) => (schema?.$ref ? components.schemas[schema.$ref.split("/").at(-1)] : schema);

  function route(path, method, { operationId, parameters = [], requestBody: { content = {} } = {} }) {
    const body = resolve(Object.values(content)[0]?.schema);
    const query = parameters.filter((parameter) => parameter.in === "query").map(({ name, schema }) => [name, schema]);
    const fields = body?.properties ?? Object.fromEntries(query);
    async function prepare(caller) {
      const usual = usualValues(site, caller);
      if (operationId === "confirm") usual.token = await site.linkFor(caller);
      const names = Object.keys(fields).filter((name) => name in usual || body?.required.includes(name));
      return Object.fromEntries(names.map((name) => [name, usual[name] ?? fields[name].enum?.[0] ?? "123456"]));
    }
    const encodings = body ? Object.keys(content).map((type) => ENCODINGS[type]) : ["query"];
    return {
      name: `${method} ${path}`,
      method,
      path,
      fields,
      encodings,
      limit: LIMITS[operationId] ?? LIMITS.api,
      prepare,
    };
  }

  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => route(path, method.toUpperCase(), operation)),
  );
}

export function pagePaths() {
  // paths.rs takes two of its constants from redirect.rs.
  const source = ["issuer/pages/paths.rs", "core/http/redirect.rs"]
    .map((file) => readFileSync(join(ROOT, "src", file), "utf8"))
    .join("");
  return [...source.matchAll(/const \w+_PATH: &str = "([^"]+)"/g)].map(([, path]) => path);
}

const blank = (names) => Object.fromEntries(names.split(" ").map((name) => [name, ""]));

function authorization(app, more) {
  const { searchParams } = new URL(app.request(more).path, CALLBACK);
  return {
    ...blank("nonce prompt max_age login_hint id_token_hint acr_values response_mode resource"),
    ...Object.fromEntries(searchParams),
  };
}

/** The queries that open a page in each of its states, since no table lists those. */
const QUERIES = {
  "/oauth/authorize": [({ app }) => authorization(app)],
  "/security/ui/consent": [
    ({ guestApp }) => authorization(guestApp, { scope: "api", resource: "https://edge.test/mcp" }),
  ],
  "/oauth/logout": [
    ({ app }) => ({
      ...blank("id_token_hint state"),
      client_id: app.credentials.client_id,
      post_logout_redirect_uri: SIGNED_OUT,
    }),
  ],
  "/security/ui/sign-in": [() => ({ ...blank("return_to login_hint"), prompt: "login" })],
  "/security/ui/account": [() => blank("kind add done"), () => ({ add: "totp" })],
  "/security/ui/confirm": [async (site, caller) => ({ token: await site.linkFor(caller) })],
};
const USUAL_QUERIES = [() => blank("return_to")];

const formsOn = (page) => (page.text.match(/<form.*?<\/form>/gs) ?? []).map((text) => ({ ...formOn({ text }), text }));
const purposeOf = ({ action, fields }) =>
  [action, fields.change, "passkey" in fields && "with a passkey", fields.ticket && "second step"]
    .filter(Boolean)
    .join(" ");

/** The forms that a page shows this caller, by their purpose. */
async function formsAt(site, caller, path, query) {
  const forms = formsOn(await caller.visitor.open(`${path}?${queryOf(await query(site, caller))}`));
  return new Map(forms.filter(({ action }) => action === path).map((form) => [purposeOf(form), form]));
}

function filledIn(site, caller, { fields, text }) {
  const usual = { ...usualValues(site, caller), otp: "123456" };
  const [, button, choice] = /<button[^>]* name="(\w+)" value="(\w+)"/.exec(text) ?? [];
  const values = Object.entries(fields).map(([name, value]) => [name, value || (usual[name] ?? "")]);
  return { ...Object.fromEntries(values), ...(button && { [button]: choice }) };
}

/** The form that follows a right password, where the destination wants a second factor. */
async function secondStep(site, caller) {
  const return_to = site.app.request({ acr_values: "mfa" }).path;
  const [form] = formsOn(
    await caller.visitor.signIn(caller, `/security/ui/sign-in?${queryOf({ return_to, prompt: "login" })}`),
  );
  return form;
}

/** For each page a GET, and a POST of each form that it shows `caller`. */
export async function pages(site, caller) {
  const routes = new Map();
  function add(method, path, purpose, prepare, values) {
    const fields = Object.fromEntries(Object.keys(values).map((name) => [name, {}]));
    const [name, encodings] = [`${method} ${purpose}`, method === "GET" ? ["query"] : ["form", "json", "multipart"]];
    if (!routes.has(name))
      routes.set(name, { name, method, path, fields, encodings, limit: LIMITS.page, prepare, isPage: true });
  }
  const addForm = (form, find) =>
    add(
      "POST",
      form.action,
      purposeOf(form),
      async (who) => filledIn(site, who, await find(who)),
      filledIn(site, caller, form),
    );

  for (const path of pagePaths()) {
    for (const query of QUERIES[path] ?? USUAL_QUERIES) {
      for (const [purpose, form] of await formsAt(site, caller, path, query)) {
        addForm(form, async (who) => (await formsAt(site, who, path, query)).get(purpose));
      }
      const values = await query(site, caller);
      add("GET", path, path, (who) => query(site, who), values);
      // Apps may post their query. A page that has shown no form gets the large bodies in this way.
      add("POST", path, path, (who) => query(site, who), path.startsWith("/oauth/") ? values : {});
    }
  }
  addForm(await secondStep(site, caller), (who) => secondStep(site, who));
  return [...routes.values()];
}
