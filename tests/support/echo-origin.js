import { once } from "node:events";
import { createServer } from "node:http";

/** An HTTP origin that answers with the request it received, and keeps each one in `requests`. */
export async function startEchoOrigin() {
  const requests = [];
  const server = createServer((request, response) => {
    const { method, url, headers, rawHeaders } = request;
    const received = { method, url, headers, rawHeaders, body: "" };
    requests.push(received);
    request.setEncoding("utf8");
    request.on("data", (chunk) => (received.body += chunk));
    request.on("end", () => response.setHeader("content-type", "application/json").end(JSON.stringify(received)));
  });
  // Closing an idle connection would race with workerd's reuse of it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
