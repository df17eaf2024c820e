// The JavaScript half of http.rs. It decides nothing: it saves crossings into Wasm.

const encoder = new TextEncoder();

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
 * The body, or null as soon as it is known to be longer than `limit`.
 * @param {Request | Response} message
 * @param {number} limit
 */
export async function bytesUpTo(message, limit) {
  if (Number(message.headers.get("content-length")) > limit) return null;
  const chunks = [];
  let length = 0;
  for await (const chunk of message.body ?? []) {
    length += chunk.length;
    if (length > limit) return null;
    chunks.push(chunk);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

/**
 * As `bytesUpTo`, or false for a bad multipart form.
 * @param {Request} request
 * @param {number} limit
 */
export async function readUpTo(request, limit) {
  const bytes = await bytesUpTo(request, limit);
  const type = request.headers.get("content-type") ?? "";
  return bytes?.length && /^multipart\/form-data\s*(;|$)/i.test(type) ? urlEncoded(bytes, type).catch(() => false) : bytes;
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
