// The gate's Wasm module, and carrying out its plans.
import glue from "gate-glue";
import module from "./gate.wasm";
import { clientResponse } from "./answer.ts";
import { sharedHost } from "./host.ts";
import { type Caller, supervise } from "./instance.ts";
import type { RequestInvocation } from "./invocation.ts";
import { Issuer } from "./issuer.ts";
import { type OriginOutcome, exchange } from "./origin.ts";
import { type Forward, type Plan, toResponse } from "./plan.ts";

// This starts the first instance, which keeps that work out of the first request's CPU time.
const gate = supervise(module, glue, (caller: Caller) => ({
  ...sharedHost(caller),
  sendAhead: (forward: string) => sendAhead(caller.invocation as RequestInvocation, JSON.parse(forward)),
  renewCookie: (kind: string) => issuer.renewCookie(caller.invocation, kind),
  settingNames: () => JSON.stringify(Object.keys(caller.invocation.env)),
}));

export const issuer = new Issuer((invocation, entries) =>
  gate().call(invocation, (exports) => exports.noteRevocations(entries)),
);

export function serve(invocation: RequestInvocation): Response | Promise<Response> {
  const plan = gate().run(invocation, (exports) => exports.decide());
  if (typeof plan === "string") return carryOut(invocation, JSON.parse(plan));
  return plan.then((decided) =>
    carryOut(invocation, JSON.parse(decided ?? gate().call(invocation, (exports) => exports.interrupted()))),
  );
}

function carryOut(invocation: RequestInvocation, plan: Plan): Response | Promise<Response> {
  if (plan.action !== "releaseAnswer") invocation.ahead?.abandon();
  switch (plan.action) {
    case "forward":
      return exchange(invocation, plan).then((outcome) => respond(invocation, plan, outcome));
    case "releaseAnswer":
      if (!invocation.ahead) throw new Error("No request went ahead.");
      return invocation.ahead.release();
    case "answer":
      return toResponse(plan);
    case "callIssuer":
      return issuer.respond(invocation);
    case "showErrorPage":
      return issuer.errorPage(invocation, plan.status);
  }
}

/** Nothing looks at the answer until it is released. */
function sendAhead(invocation: RequestInvocation, forward: Forward): void {
  const controller = new AbortController();
  const exchanged = exchange(invocation, forward, controller.signal);
  invocation.ahead = {
    release: () => exchanged.then((outcome) => respond(invocation, forward, outcome)),
    abandon: () => controller.abort(),
  };
}

/** A review goes to whichever instance is live when the answer arrives. */
function respond(invocation: RequestInvocation, forward: Forward, outcome: OriginOutcome): Response {
  return clientResponse(outcome, forward, (...values) =>
    JSON.parse(gate().call(invocation, (exports) => exports.review(...values))),
  );
}
