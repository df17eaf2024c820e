// An HTTP origin that drops connections. It judges every identity first, so that requests whose
// answer nobody waits for are judged too.
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { isDeepStrictEqual } from "node:util";
import { jwtVerify } from "jose";
import { accountIdOf } from "../fixtures.ts";
import { chance, type SoakRecord } from "./record.ts";

const DROP_SHARE = 0.02;

async function judge({ headers, method, url }: IncomingMessage, secret: Buffer, record: SoakRecord) {
  const sub = String(headers["x-expected-identity"]);
  const n = /^user(\d+)@/.exec(sub)?.[1];
  const expected = n ? [sub, accountIdOf(Number(n)), "user", "user"] : ["guest", undefined, "guest", "guest"];
  const inHeaders = ["identity", "id", "kind", "roles"].map((name) => headers[`x-auth-${name}`]);
  record.check(isDeepStrictEqual(inHeaders, expected), "wrong identity", `${sub} arrived as ${inHeaders}`);

  const asserted = await jwtVerify(String(headers["x-auth-assertion"]), secret).then(
    ({ payload }) => [payload.sub, payload.uid, payload.kind, String(payload.roles), payload.htm, payload.htu],
    (error: Error) => error.message,
  );
  const holds = isDeepStrictEqual(asserted, [...expected, method, url]);
  record.check(holds, "wrong identity", `the assertion for ${sub} on ${method} ${url} gave ${asserted}`);
}

export async function startFlakyOrigin(originSecret: string, record: SoakRecord) {
  const secret = Buffer.from(originSecret);
  const server = createServer(async (request, response) => {
    await judge(request, secret, record);
    const body = `${request.headers["x-expected-identity"]} is ${request.headers["x-auth-identity"]}`;
    // Requests sent in bulk are not tried again, so they get whole answers.
    if (!request.url?.includes("?") || !chance(DROP_SHARE)) {
      request.resume().on("end", () => response.end(body));
      return;
    }
    record.count("origin drops");
    if (chance(0.5)) request.socket.resetAndDestroy();
    else response.setHeader("content-length", body.length).write(body.slice(0, 5), () => request.socket.destroy());
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    [Symbol.dispose]: () => server.close().closeAllConnections(),
  };
}
