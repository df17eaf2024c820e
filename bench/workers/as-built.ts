// Gives a peer the shape of our built Worker, so that the same wrappers fit around both.
// @ts-expect-error: the peer's bundle gets this name when the Worker is put together.
import peer from "./peer.js";

export default class {
  readonly #ctx: unknown;
  readonly #env: object;

  constructor(ctx: unknown, env: { REFRESH_TOKENS: unknown }) {
    this.#ctx = ctx;
    this.#env = { ...env, OAUTH_KV: env.REFRESH_TOKENS };
  }

  fetch(request: Request): Promise<Response> {
    return peer.fetch(request, this.#env, this.#ctx);
  }
}
