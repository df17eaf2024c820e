// The JavaScript half of http.rs. It decides nothing: it saves crossings into Wasm.

const encoder = new TextEncoder();
/** At most 70 characters (RFC 2046 §5.1.1). */
const BOUNDARY = /;\s*boundary=("[^"\\]{1,70}"|[^";\s]{1,70})\s*(?:;|$)/i;

/**
 * Writes the text that `Head::parse` reads, or none if the URL is malformed. Parsing the URL here
 * gives the policy the path that `fetch` will send.
 * @param {Request} request
 * @param {Uint8Array} buffer
 * @returns {number} the bytes written, or if `buffer` is too short, a length that will do
 */
export function describe(request, buffer) {
  const url = URL.parse(request.url);
  if (url === null) return 0;
  let text = `${request.method}\n${url.href}`;
  request.headers.forEach((value, name) => {
    text += `\n${name}:${value}`;
  });
  const { read, written } = encoder.encodeInto(text, buffer);
  return read === text.length ? written : 3 * text.length;
}

/**
 * The body, or null as soon as it is known to be longer than `limit`. The runtime fills one buffer, so a
 * body that comes a byte at a time costs no more memory than any other.
 * @param {Request | Response} message
 * @param {number} limit
 * @returns {Promise<Uint8Array<ArrayBuffer> | null>}
 */
export async function bytesUpTo(message, limit) {
  if (Number(message.headers.get("content-length")) > limit) return null;
  if (message.body === null) return new Uint8Array();
  const reader = /** @type {WorkersReader} */ (/** @type {unknown} */ (message.body.getReader({ mode: "byob" })));
  const { value = new Uint8Array() } = await reader.readAtLeast(limit + 1, new Uint8Array(limit + 1));
  return value.length > limit ? null : value;
}

/**
 * As `bytesUpTo`, or false for a bad multipart form.
 * @param {Request} request
 * @param {number} limit
 * @param {boolean} takesMultipart
 */
export async function readUpTo(request, limit, takesMultipart) {
  const bytes = await bytesUpTo(request, limit);
  const type = request.headers.get("content-type") ?? "";
  if (!takesMultipart || !bytes?.length || !/^multipart\/form-data\s*(;|$)/i.test(type)) return bytes;
  // The parser's time grows with the length of the boundary, so it is told of no other than this one.
  const boundary = BOUNDARY.exec(type)?.[1];
  return boundary !== undefined && urlEncoded(bytes, `multipart/form-data; boundary=${boundary}`).catch(() => false);
}

/**
 * @param {Uint8Array<ArrayBuffer>} multipart
 * @param {string} type
 */
async function urlEncoded(multipart, type) {
  // The parser would put U+FFFD for bad bytes, which would make different passwords equal.
  new TextDecoder("utf-8", { fatal: true }).decode(multipart);
  const fields = new URLSearchParams();
  for (const [name, value] of await new Response(multipart, { headers: { "content-type": type } }).formData()) {
    if (typeof value !== "string") return false;
    fields.append(name, value);
  }
  return encoder.encode(fields.toString());
}
