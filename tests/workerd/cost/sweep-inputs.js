// The costly requests for one route. An input is `{name, make}`, and `make(values)` gives the request.
import { fill, largestJwt, marks, nested, numbered, textsFor, threeSpellings } from "./sweep-texts.js";

/** Cloudflare allows a URL of 16 KB, and 128 KB of headers. */
const URL_BYTES = 15_000;
const HEADER_BYTES = 100_000;
const MAX_FIELDS = 256;
const BOUNDARY = "-".repeat(70);
const TYPES = {
  json: "application/json",
  form: "application/x-www-form-urlencoded",
  multipart: `multipart/form-data; boundary=${BOUNDARY}`,
};
/** The grant that reads a field. The password grant reads the others. */
const GRANTS = {
  refresh_token: "refresh_token",
  code: "authorization_code",
  code_verifier: "authorization_code",
  redirect_uri: "authorization_code",
};

// A form may hold raw UTF-8, which packs three times as much as percent-encoding does.
const escape = (text) => String(text).replaceAll(/[%&+]/g, encodeURIComponent);
const part = ([name, value]) => `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
const ENCODERS = {
  json: JSON.stringify,
  form: (values) =>
    Object.entries(values)
      .map(([name, value]) => `${name}=${escape(value)}`)
      .join("&"),
  multipart: (values) => `${Object.entries(values).map(part).join("")}--${BOUNDARY}--\r\n`,
  query: (values) => String(new URLSearchParams(values)),
};

const pathOf = (route, parameter = "00000000-0000-4000-8000-000000000001") =>
  route.path.replaceAll(/\{\w+\}/g, () => parameter);
const withBody = (route, body, type) => ({
  method: route.method,
  target: pathOf(route),
  body,
  headers: { "content-type": type },
});

export function requestOf(route, values, encoding = route.encodings[0]) {
  const text = ENCODERS[encoding](values);
  return encoding === "query"
    ? { method: route.method, target: `${pathOf(route)}?${text}` }
    : withBody(route, text, TYPES[encoding]);
}

/** The request with the largest `grow(bytes)` that the route's limit allows. */
function largest(route, encoding, grow) {
  const limit = encoding === "query" ? URL_BYTES : route.limit;
  const size = (bytes) => Buffer.byteLength(ENCODERS[encoding](grow(bytes)));
  let bytes = limit;
  for (let found = size(bytes); found > limit; found = size(bytes)) bytes = Math.floor((bytes * limit) / found) - 16;
  return requestOf(route, grow(bytes), encoding);
}

/** Bodies that are costly to parse, also for a route that expects none or another type. */
function bodies(route) {
  const { limit, fields } = route;
  const first = Object.keys(fields).find((name) => fields[name].type === "array") ?? Object.keys(fields)[0] ?? "a";
  const raw = (body, type) => () => withBody(route, body(), type);
  const padded = (encoding, unit) => (values) =>
    largest(route, encoding, (bytes) => ({ ...values, padding: fill(bytes, unit) }));
  const most = (encoding, count) => (values) =>
    largest(route, encoding, (bytes) => ({
      ...values,
      ...Object.fromEntries(numbered(Math.min(count, bytes / 4), (n) => [`_${n}`, ""])),
    }));
  return {
    "largest JSON": padded("json", "\u0001"),
    "largest form": padded("form", "%"),
    "largest multipart, of dashes": padded("multipart", `\r\n-${BOUNDARY}`),
    // The Worker gets it as a form, in which it is three times as long.
    "largest multipart, of text to escape": padded("multipart", "%"),
    "multipart with the longest boundary": raw(() => fill(limit, "-"), TYPES.multipart),
    "multipart with a boundary of 8,000": raw(
      () => fill(limit, "-"),
      `multipart/form-data; boundary=${fill(8000, "-")}x`,
    ),
    "most parts": most("multipart", limit / 100),
    "most fields allowed": most("form", MAX_FIELDS - 20),
    "most form fields": raw(() => fill(limit, "a&"), TYPES.form),
    "most JSON members": raw(() => `${fill(limit - 1, ',"":0', '{"":0')}}`, TYPES.json),
    "most JSON items": raw(() => `${fill(limit - 2, ",0", `{"${first}":[0`)}]}`, TYPES.json),
    "deepest JSON": raw(() => `{"${first}":${nested(limit - 50)}}`, TYPES.json),
  };
}

const manyHeaders = (bytes) => Object.fromEntries(numbered(bytes / 15, (n) => [`x-auth-${n}`, "a"]));
const manyCookies = (bytes) => fill(bytes, "a=;", "edge-auth-=;");
const longHeaders = (bytes) =>
  Object.fromEntries(
    ["user-agent", "accept", "accept-language", "referer", "x-forwarded-for"].map((name) => [
      name,
      fill(bytes / 5, "a, "),
    ]),
  );
const forgedCookies = ["user", "admin", "apps-user"].map((name) => `edge-auth-${name}=${largestJwt(4000)}`).join("; ");

const LONG_QUERY = fill(URL_BYTES, "%61=%61&");
const MIXED_HEADERS = { ...manyHeaders(1500), ...longHeaders(15_000), cookie: manyCookies(15_000) };
const HEADERS = {
  "most headers": manyHeaders(HEADER_BYTES),
  "longest headers": longHeaders(HEADER_BYTES),
  "most cookies": { cookie: manyCookies(HEADER_BYTES) },
  "largest forged credentials": { cookie: forgedCookies, authorization: `Bearer ${largestJwt(8192)}` },
  "largest Basic credentials": {
    authorization: `Basic ${Buffer.from(`frontend:${marks(HEADER_BYTES * 0.75)}`).toString("base64")}`,
  },
};
const PATH_PARAMETERS = {
  "combining marks": encodeURI(marks(URL_BYTES / 6)),
  "nested escapes": `%${"25".repeat(240)}00`,
};
/** All routes share the code that reads headers, so one of each kind gets every sort at full size. */
const HEADER_ROUTES = [
  "POST /oauth/token",
  "GET /security/account",
  "POST /security/ui/sign-in",
  "GET /security/ui/account",
];
/** For a route that has no use for this caller's body. */
const FEW_BODIES = ["multipart with a boundary of 8,000", "most JSON items"];

function heads(route) {
  const changed = (headers, target) => (values) => {
    const request = requestOf(route, values);
    return { ...request, target: target ?? request.target, headers: { ...request.headers, ...headers } };
  };
  const parameters = route.path.includes("{") ? Object.entries(PATH_PARAMETERS) : [];
  const headers = HEADER_ROUTES.includes(route.name) ? Object.entries(HEADERS) : [];
  return [
    ["longest query, with large headers and cookies", changed(MIXED_HEADERS, `${pathOf(route)}?${LONG_QUERY}`)],
    ...parameters.map(([name, text]) => [`path parameter: ${name}`, changed({}, pathOf(route, text))]),
    ...headers.map(([name, each]) => [name, changed(each)]),
  ];
}

/** Large in what surrounds the fields. They leave passwords out, whose hash would only hide their cost. */
export function envelopeInputs(route, readsFields) {
  const withoutPasswords = (values) =>
    Object.fromEntries(Object.entries(values).filter(([name]) => !name.endsWith("password")));
  const names = Object.keys(route.fields);
  const allLarge = () =>
    largest(route, route.encodings[0], (bytes) =>
      Object.fromEntries(names.map((name) => [name, marks(bytes / names.length)])),
    );
  const makers = [
    ...heads(route),
    ...Object.entries(route.method === "GET" ? {} : bodies(route)).filter(
      ([name]) => readsFields || FEW_BODIES.includes(name),
    ),
    ...(names.length > 0 ? [["every field in combining marks", allLarge]] : []),
  ];
  return makers.map(([name, make]) => ({ name, make: (values) => make(withoutPasswords(values)) }));
}

/** Each field at its largest, while the others stay valid. */
export function fieldInputs(route) {
  return Object.entries(route.fields).flatMap(([field, schema]) => {
    const grant = "grant_type" in route.fields && field in GRANTS && { grant_type: GRANTS[field] };
    return Object.entries(textsFor(field, schema)).map(([name, text]) => ({
      name: `${field}: ${name}`,
      make: (values) => largest(route, route.encodings[0], (bytes) => ({ ...values, ...grant, [field]: text(bytes) })),
    }));
  });
}

/** A chosen secret has a slow hash, which an isolate needs until it has seen the right secret. */
export function secretInputs(route, client_id) {
  if (!("client_secret" in route.fields)) return [];
  const make = (values) => requestOf(route, { ...values, client_id, client_secret: threeSpellings(1024) });
  return [{ name: "a wrong chosen secret in three spellings", make, hashesSecret: true }];
}
