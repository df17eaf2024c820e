import type { ProxyEnv } from "./env.ts";

export default {
  fetch: (request: Request, env: ProxyEnv) => env.ORIGIN.fetch(request),
};
