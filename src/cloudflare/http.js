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
 * @param {Request} request
 * @param {number} limit
 */
export async function readUpTo(request, limit) {
  if (Number(request.headers.get("content-length")) > limit) return null;
  const chunks = [];
  let length = 0;
  for await (const chunk of request.body ?? []) {
    length += chunk.length;
    if (length > limit) return null;
    chunks.push(chunk);
  }
  return new Blob(chunks).bytes();
}
