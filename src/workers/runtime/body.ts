// Reads a body that is the Worker's own affair. A proxied body is never read.

/** At most 70 characters (RFC 2046 §5.1.1). */
const BOUNDARY = /;\s*boundary=("[^"\\]{1,70}"|[^";\s]{1,70})\s*(?:;|$)/i;

/**
 * The body, or null as soon as it is known to be longer than `limit`. The runtime fills one buffer, so a
 * body that comes a byte at a time costs no more memory than any other.
 */
export async function bytesUpTo(message: Request | Response, limit: number): Promise<Uint8Array<ArrayBuffer> | null> {
  if (Number(message.headers.get("content-length")) > limit) return null;
  if (message.body === null) return new Uint8Array();
  const reader = message.body.getReader({ mode: "byob" }) as unknown as WorkersReader;
  const { value = new Uint8Array() } = await reader.readAtLeast(limit + 1, new Uint8Array(limit + 1));
  return value.length > limit ? null : value;
}

/** As `bytesUpTo`, or false for a bad multipart form. A good one comes URL-encoded. */
export async function readBody(
  request: Request,
  limit: number,
  takesMultipart: boolean,
): Promise<Uint8Array | null | false> {
  const bytes = await bytesUpTo(request, limit);
  const type = request.headers.get("content-type") ?? "";
  if (!takesMultipart || !bytes?.length || !/^multipart\/form-data\s*(;|$)/i.test(type)) return bytes;
  // The parser's time grows with the length of the boundary, so it is told of no other than this one.
  const boundary = BOUNDARY.exec(type)?.[1];
  return (
    boundary !== undefined && urlEncoded(bytes, `multipart/form-data; boundary=${boundary}`).catch(() => false as const)
  );
}

async function urlEncoded(multipart: Uint8Array<ArrayBuffer>, type: string): Promise<Uint8Array | false> {
  // The parser would put U+FFFD for bad bytes, which would make different passwords equal.
  new TextDecoder("utf-8", { fatal: true }).decode(multipart);
  const fields = new URLSearchParams();
  for (const [name, value] of await new Response(multipart, { headers: { "content-type": type } }).formData()) {
    if (typeof value !== "string") return false;
    fields.append(name, value);
  }
  return new TextEncoder().encode(fields.toString());
}
