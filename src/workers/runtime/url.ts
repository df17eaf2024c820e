// The runtime hands over a request's URL as the client wrote it. The rules must see the path that `fetch` will send.

/** A path and a query in which the URL parser changes nothing. No segment starts with a dot or has an escape. */
const PLAIN_TARGET = /^(?:\/[\w~-][\w~.-]*)*\/?(?:\?[\w~.=&%+,:-]*)?$/;

/** The origin of the last URL that was parsed, as the parser wrote it, and a slash. */
let knownRoot = "";

/** `URL.parse(url)?.href`, but a usual URL costs no parse. */
export function normalised(url: string): string | undefined {
  if (knownRoot !== "" && url.startsWith(knownRoot) && PLAIN_TARGET.test(url.slice(knownRoot.length - 1))) return url;
  const parsed = URL.parse(url);
  if (parsed?.protocol.startsWith("http")) knownRoot = `${parsed.origin}/`;
  return parsed?.href;
}
