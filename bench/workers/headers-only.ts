// Checks nothing, and only sets the headers that a gate has to set. No gate can be faster than this.
import type { ProxyEnv } from "./env.ts";
import { forward } from "./forward.ts";

const ANYONE = { uid: "0".repeat(36), kind: "user", roles: ["guest", "user"], scopes: ["api"], client_id: "frontend" };
const ASSERTION = "a".repeat(380);

export default {
  fetch: (request: Request, env: ProxyEnv) =>
    forward(request, env, new URL(request.url), { ...ANYONE, sub: "anyone" }, ASSERTION),
};
