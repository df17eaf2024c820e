// Sends every costly input to every route, for the test beside it and for bench/cases/cost.ts.
import { NAVIGATION } from "../../support/visitor.js";
import { envelopeInputs, fieldInputs, requestOf, secretInputs } from "./sweep-inputs.js";
import { operations, pages } from "./sweep-routes.js";

export function withCredentials(request, route, { tokens, visitor }) {
  const cookie = [...visitor.cookies].map((pair) => pair.join("=")).join("; ");
  const own = route.isPage ? { ...NAVIGATION, cookie } : tokens && { authorization: `Bearer ${tokens.access_token}` };
  return { ...request, headers: { ...own, ...request.headers } };
}

/** Sends a request and waits for its work in the background. `meter` is read before and after. */
export async function measure(site, request, meter = () => 0) {
  const before = meter();
  const { status, text } = await site.send(request);
  return { status, text, ...(await site.tally()), metered: meter() - before };
}

/**
 * Yields `{route, input, cost, hashes, again}` for `who`, which is `nobody` or `user`. `hashes` says that a
 * password or a chosen secret was hashed, and `again()` measures the same input once more.
 */
export async function* sweep(site, who, meter) {
  const callers = new Map();
  async function prepare(route) {
    if (who === "nobody" || !callers.has(route.isPage))
      callers.set(route.isPage, await site[who]({ inBrowser: route.isPage }));
    const caller = callers.get(route.isPage);
    const values = await route.prepare(caller);
    await site.tally();
    return (input) => measure(site, withCredentials(input.make(values), route, caller), meter);
  }

  for (const route of [...(await operations(site)), ...(await pages(site, await site[who]({ inBrowser: true })))]) {
    let send;
    async function run(input) {
      send ??= await prepare(route);
      const cost = await send(input);
      if (cost.spendsCredentials || cost.status === 429) {
        callers.clear();
        send = undefined;
      }
      const hashes = cost.hashesPassword || input.hashesSecret === true;
      return { route: route.name, input: input.name, cost, hashes, again: async () => (await prepare(route))(input) };
    }
    const usual = await run({ name: "usual", make: (values) => requestOf(route, values) });
    yield usual;
    const isShutOut = [401, 403].includes(usual.cost.status) && !("client_id" in route.fields);
    const readsFields = !isShutOut && Object.keys(route.fields).length > 0;
    const inputs = [
      envelopeInputs(route, readsFields),
      readsFields ? fieldInputs(route) : [],
      secretInputs(route, site.chosenSecretClient),
    ];
    for (const input of inputs.flat()) yield run(input);
  }
}
