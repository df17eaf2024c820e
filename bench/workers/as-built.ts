// Gives a peer the name and the bindings of our built Worker, so that the same wrappers fit around both.
// @ts-expect-error: the peer's bundle gets this name when the Worker is put together.
import peer from "./peer.js";

export default {
  fetch: (request: Request, env: { REFRESH_TOKENS: unknown }, ctx: unknown): Promise<Response> =>
    peer.fetch(request, { ...env, OAUTH_KV: env.REFRESH_TOKENS }, ctx),
};
