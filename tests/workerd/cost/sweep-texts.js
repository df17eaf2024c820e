// Values that are costly to read, each cut to a size in bytes.

/** `head`, and then `unit` as often as fits. */
export const fill = (bytes, unit, head = "") =>
  head + unit.repeat(Math.max(0, Math.floor((bytes - Buffer.byteLength(head)) / Buffer.byteLength(unit))));

/** Falling combining classes, so that normalising has to sort the whole run. */
const MARKS = "\u0345\u035d\u035c\u0315\u0301\u0316\u031b\u0327\u0334";
/** It decomposes into four characters. */
const EXPANDING = "ᾂ";
export const marks = (bytes) => fill(bytes, MARKS, "a");
/** As typed, composed and decomposed, it gives three texts. */
export const threeSpellings = (bytes) => fill(bytes, MARKS, "é e\u0301 a");
export const nested = (bytes) => fill(bytes / 2, "[") + fill(bytes / 2, "]");
export const numbered = (count, make) => Array.from({ length: Math.floor(count) }, (_, n) => make(n.toString(36)));

const base64url = (text) => Buffer.from(text, "latin1").toString("base64url");
const WORDS = numbered(10_000, (n) => n).join(" ");

export function largestJwt(bytes) {
  const header = base64url('{"alg":"RS256","typ":"at+jwt"}');
  return `${header}.${base64url(`{"a":${nested(bytes * 0.75 - 330)}}`)}.${"A".repeat(342)}`;
}

function passkey(bytes) {
  const clientDataJSON = base64url(`{"type":"webauthn.get","a":${nested(bytes / 4)}}`);
  const binary = base64url("\x81".repeat(bytes / 5));
  return JSON.stringify({
    id: "AAAA",
    type: "public-key",
    response: { clientDataJSON, attestationObject: binary, authenticatorData: binary, signature: "AAAA" },
  });
}

const ANY_TEXT = {
  letters: (bytes) => fill(bytes, "a"),
  "combining marks": marks,
  "many words": (bytes) => WORDS.slice(0, bytes),
};

/** A field's own limit would turn the above away early, so these stay just within it. */
const BY_NAME = [
  [/password$|secret$/, { "1,024 bytes in three spellings": () => threeSpellings(1024) }],
  [
    /^(username|email|identity|login_hint)$/,
    {
      "letters that expand": (bytes) => fill(bytes, EXPANDING),
      "191 characters": () => `${EXPANDING.repeat(178)}@example.test`,
    },
  ],
  [/^(token|id_token_hint)$/, { "a JWT of nested lists": (bytes) => largestJwt(Math.min(bytes, 8192)) }],
  [
    /^(return_to|resource)$/,
    { "a path of many readings": (bytes) => fill(Math.min(bytes, 8000), "/a", "/a;b/%2561/./") },
  ],
  [/^state$/, { "4 KiB": () => fill(4096, "a") }],
  [/^scope$/, { "a valid scope, repeated": (bytes) => fill(bytes, " api", "api") }],
  [/^client_id$/, { "a metadata document": () => `https://app.example.com/${crypto.randomUUID()}` }],
  [/^passkey$/, { "nested JSON and CBOR": passkey }],
];

const LISTS = {
  "most items": (bytes) => numbered(bytes / 4, () => "a"),
  "most addresses": (bytes) => numbered(bytes / 20, (n) => `https://a.bc/${n}`),
  "addresses of combining marks": (bytes) => numbered(bytes / 500, (n) => `https://${marks(480)}.bc/${n}`),
};

/** Makers of values for one field, by name. */
export function textsFor(name, schema) {
  if (schema.type === "array") return LISTS;
  if (schema.type === "integer") return { "its maximum": () => schema.maximum, letters: ANY_TEXT.letters };
  const longest = schema.maxLength &&
    !/password|secret/.test(name) && { "its longest": () => marks(2 * schema.maxLength - 1) };
  return Object.assign(
    {},
    ANY_TEXT,
    longest,
    ...BY_NAME.filter(([pattern]) => pattern.test(name)).map(([, texts]) => texts),
  );
}
