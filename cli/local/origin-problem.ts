// Says why the origin is out of reach. The Worker's 502 is for strangers, so it names no address.
import { once } from "node:events";
import { connect, isIP } from "node:net";
import { connect as connectTls } from "node:tls";

const CONNECT_TIMEOUT_MS = 3000;
const PROBLEMS: Record<string, string> = {
  ECONNREFUSED: "refused the connection. Start it",
  ENOTFOUND: "has a name that does not resolve. Correct it",
  EAI_AGAIN: "has a name that does not resolve. Correct it",
  ABORT_ERR: "does not take connections. Start it",
  ERR_SSL_WRONG_VERSION_NUMBER: "does not speak https. Give its http address",
  ERR_SSL_PACKET_LENGTH_TOO_LONG: "does not speak https. Give its http address",
};

/** Connects, and sends no request. Gives nothing if that works. */
export async function originProblem(origin: string): Promise<string | undefined> {
  const url = URL.parse(origin);
  if (!url) return undefined;
  const isSecure = url.protocol === "https:";
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const address = { host, port: Number(url.port || (isSecure ? 443 : 80)) };
  const socket = isSecure ? connectTls({ ...address, servername: isIP(host) ? undefined : host }) : connect(address);
  try {
    await once(socket, isSecure ? "secureConnect" : "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    return undefined;
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    const problem = PROBLEMS[code] ?? `cannot be reached (${code}). Fix that`;
    return `The origin at ${url.origin} ${problem}, or choose another with --origin; "--origin demo" needs none.`;
  } finally {
    socket.destroy();
  }
}
