// Times a sign-in or a bare hash from inside workerd. Local clocks run on during computation.
import type { Service } from "./env.ts";

interface Env {
  EDGE: Service;
  OPERATOR: { superuserSql(identity: string, password: string): Promise<string> };
}

async function signIn(env: Env, body: string): Promise<string> {
  const headers = { "content-type": "application/json", "cf-connecting-ip": "203.0.113.1" };
  return (await env.EDGE.fetch("http://edge/security/generate-token", { method: "POST", headers, body })).text();
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    const body = await request.text();
    const start = performance.now();
    const text = await (request.url.endsWith("/hash") ? env.OPERATOR.superuserSql("admin", body) : signIn(env, body));
    return Response.json({ ms: performance.now() - start, text });
  },
};
