// An MCP server that keeps notes, with no OAuth code: edge-auth stands in front of it. See docs/mcp.md.
// Needs: npm install @modelcontextprotocol/server @modelcontextprotocol/node zod jose
import { EventEmitter, once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { toNodeHandler } from "@modelcontextprotocol/node";
import { type AuthInfo, createMcpHandler, McpServer, requireScopes } from "@modelcontextprotocol/server";
import { z } from "zod";
import { type Caller, edgeAuth } from "./edge-auth.ts";

const notes = new Map<string, string[]>();
const additions = new EventEmitter().setMaxListeners(0);
const answer = (text: string) => ({ content: [{ type: "text" as const, text }] });

/** The tools of one account. Each request gets a server of its own. */
function toolsFor(uid: string): McpServer {
  const server = new McpServer({ name: "notes", version: "1.0.0" });
  const own = () => notes.get(uid) ?? [];

  server.registerTool("list_notes", { description: "Lists your notes." }, () =>
    answer(own().join("\n") || "No notes."),
  );

  server.registerTool(
    "add_note",
    {
      description: "Adds a note. The last 100 are kept.",
      inputSchema: z.object({ text: z.string().min(1).max(1000) }),
      // ROUTES sees one path for all tools, so a scope that only some of them need is asked for here.
      scopeChallenge: requireScopes("notes.read", "notes.write"),
    },
    ({ text }) => {
      notes.set(uid, [...own(), text].slice(-100));
      additions.emit(uid, text);
      return answer("Added.");
    },
  );

  server.registerTool("next_note", { description: "Waits for your next note." }, async ({ mcpReq }) => {
    const { _meta: meta, signal, notify } = mcpReq;
    const progressToken = meta?.progressToken;
    const [[text]] = await Promise.all([
      once(additions, uid, { signal }),
      progressToken !== undefined &&
        notify({ method: "notifications/progress", params: { progressToken, progress: 0 } }),
    ]);
    return answer(text);
  });
  return server;
}

/** The SDK makes its 403 from `scopes` and `resource`. The token itself stays at the Worker. */
function authInfo({ uid, client_id: clientId = "", scopes, resource }: Caller): AuthInfo {
  return { token: "", clientId, scopes, resource: resource ? new URL(resource) : undefined, extra: { uid } };
}

const checkAssertion = edgeAuth([process.env.ORIGIN_SECRET ?? ""]);
const serveMcp = toNodeHandler(createMcpHandler((context) => toolsFor(String(context.authInfo?.extra?.uid))));

const http = createServer((request: IncomingMessage & { caller?: Caller }, response) =>
  checkAssertion(request, response, () => {
    const { caller } = request;
    if (caller?.uid) void serveMcp(Object.assign(request, { auth: authInfo(caller) }), response);
    else response.writeHead(403).end();
  }),
);
http.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`Listening on http://127.0.0.1:${(http.address() as AddressInfo).port}`);
});
