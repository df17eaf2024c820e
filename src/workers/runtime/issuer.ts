// The issuer's Wasm module. An isolate that only proxies never loads it.
import glue, { type Exports } from "issuer-glue";
import { readBody } from "./body.ts";
import { sharedHost } from "./host.ts";
import { type Caller, type Instance, supervise } from "./instance.ts";
import type { Invocation, RequestInvocation } from "./invocation.ts";
import { isSigned, send, sendMail } from "./outbound.ts";
import { toResponse } from "./plan.ts";

export class Issuer {
  #live: (() => Instance<Exports>) | undefined;
  readonly #tellGate: (invocation: Invocation, revocations: string) => void;

  constructor(tellGate: (invocation: Invocation, revocations: string) => void) {
    this.#tellGate = tellGate;
  }

  async respond(invocation: RequestInvocation): Promise<Response> {
    const live = await this.load();
    const answer = await live().run(invocation, (exports) => exports.respond());
    return toResponse(JSON.parse(answer ?? live().call(invocation, (exports) => exports.interrupted())));
  }

  async errorPage(invocation: RequestInvocation, status: number): Promise<Response> {
    const live = await this.load();
    return toResponse(JSON.parse(live().call(invocation, (exports) => exports.errorPage(status))));
  }

  /** A renewal is safe to repeat, so a trap that another request causes does not fail it. */
  async renewCookie(invocation: Invocation, kind: string): Promise<Uint8Array> {
    const live = await this.load();
    const renew = () => live().run(invocation, (exports) => exports.renewCookie(kind));
    return new TextEncoder().encode((await renew()) ?? (await renew()));
  }

  async scheduled(invocation: Invocation): Promise<void> {
    const live = await this.load();
    const outcome = await live().run(invocation, (exports) => exports.scheduled());
    if (outcome === undefined) throw new Error("The Wasm instance trapped during the cron job.");
  }

  /** Each caller imports for itself, because a pending promise belongs to the request that made it. */
  async load(): Promise<() => Instance<Exports>> {
    if (this.#live) return this.#live;
    const { default: module } = await import("./issuer.wasm");
    return (this.#live ??= supervise(module, glue, (caller) => this.#host(caller)));
  }

  #host(caller: Caller): object {
    return {
      ...sharedHost(caller),
      env: () => caller.invocation.env,
      readBody: (limit: number, takesMultipart: boolean) =>
        readBody((caller.invocation as RequestInvocation).request, limit, takesMultipart),
      send,
      sendMail: (message: string) => sendMail(caller.invocation.env, message),
      isSigned,
      noteRevocations: (entries: string) => {
        try {
          this.#tellGate(caller.invocation, entries);
        } catch (trap) {
          // The gate's next instance finds them in the log, as another isolate does.
          console.error(trap);
        }
      },
    };
  }
}
