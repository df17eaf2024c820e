// One honest person's login session in an app or a browser, from sign-in to logout.
import { randomUUID } from "node:crypto";
import { signInBrowser, signOutBrowser } from "../browser.ts";
import { headersOf, identityOf, range, type Caller } from "../fixtures.ts";
import { harness, type Answer, type CallOptions, type TokenPair } from "../harness.ts";
import type { Network } from "./network.ts";
import { anyOf, chance, type SoakRecord } from "./record.ts";
import type { RevokedTokens } from "./revoked.ts";

const STEPS = 100;
const BROWSER_SHARE = 0.3;

export interface World {
  network: Network;
  record: SoakRecord;
  revoked: RevokedTokens;
}

function expectAccepted({ record }: World, what: string, { status, text }: Answer): void {
  record.check(status === 200, "honest client logged out", `${what} got ${status}: ${text}`);
  record.signal.throwIfAborted();
}

async function callApi(world: World, caller?: Caller): Promise<void> {
  const identity = caller?.identity ?? "guest";
  const path = `/${caller ? "users" : "public"}/1?request=${randomUUID()}`;
  const own = caller ? headersOf(caller) : { "x-expected-identity": identity };
  const headers = { ...own, "sec-fetch-site": "same-origin", "x-auth-identity": "forged", "x-auth-roles": "superuser" };
  const body = chance(0.2) ? "x".repeat(2_000) : undefined;
  const what = `an API request of ${identity}`;
  const answer = await world.network.send(what, (to, signal) => to.call(path, { headers, body, signal }));
  // The origin dropped it.
  if (answer.status === 502) return;
  expectAccepted(world, what, answer);
  world.record.check(answer.text === `${identity} is ${identity}`, "wrong identity", `${what} got ${answer.text}`);
  world.record.count("API requests");
}

function tryRefresh({ network }: World, { refresh_token }: TokenPair, address: string) {
  return network.send("a refresh", (to, signal) => to.tryRefresh(refresh_token, {}, { address, signal }));
}

async function logOut(world: World, identity: string, pairs: TokenPair[], address: string): Promise<void> {
  const { network, record, revoked } = world;
  const token = anyOf(pairs).access_token;
  const { status, text, retried, instance } = await network.send("a logout", (to, signal) =>
    to.call("/security/logout", { method: "POST", token, address, signal }),
  );
  const ended = status === 204 || (retried && text.includes("Token has been revoked"));
  record.check(ended, "honest client logged out", `the logout of ${identity} got ${status}: ${text}`);
  record.count("logouts");

  const caller = { token: anyOf(pairs).access_token, identity };
  revoked.add(caller);
  if (status === 204) await revoked.expectRefusal(caller, instance, "in the isolate of its logout");
  const refresh = await tryRefresh(world, pairs.at(-1)!, address);
  record.check(refresh.status === 401, "revoked token passed", `a refresh after logout got ${refresh.status}`);
}

export function visit(world: World, account: number): Promise<void> {
  const use = chance(BROWSER_SHARE) ? browse : useApp;
  return use(world, identityOf(account), `2001:db8:${account.toString(16)}::1`);
}

async function browse(world: World, identity: string, address: string): Promise<void> {
  const { network, record, revoked } = world;
  const call = (path: string, options?: CallOptions) =>
    network.send(`${path} for ${identity}`, (to, signal) => to.call(path, { ...options, signal }));
  const visitor = new harness.Visitor({ call }, address);
  const caller = await signInBrowser(visitor, identity);
  for (const _ of range(STEPS)) await callApi(world, caller);
  const { status } = await signOutBrowser(visitor);
  record.check(status < 400, "honest client logged out", `the sign-out of ${identity} got ${status}`);
  revoked.add(caller);
  record.count("browser sessions");
}

async function useApp(world: World, username: string, address: string): Promise<void> {
  const { network, record } = world;
  const signIn = await network.send("a sign-in", (to, signal) => to.trySignIn({ username }, { address, signal }));
  expectAccepted(world, `the sign-in of ${username}`, signIn);
  record.count("sign-ins");

  const pairs = [signIn.body];
  for (const _ of range(STEPS)) {
    // A refresh leaves the earlier access tokens valid.
    const token = anyOf(pairs).access_token;
    const step = Math.random();
    if (step < 0.05) {
      const refresh = await tryRefresh(world, pairs.at(-1)!, address);
      expectAccepted(world, `a refresh of ${username}`, refresh);
      pairs.push(refresh.body);
      record.count("refreshes");
    } else if (step < 0.07) {
      const headers = { authorization: `Bearer ${token}`, "x-expected-identity": username };
      await network.sendHalf(anyOf(["/security/generate-token", "/users/1"]), headers);
    } else if (step < 0.12) {
      await callApi(world);
    } else {
      await callApi(world, { token, identity: username });
    }
  }
  await logOut(world, username, pairs, address);
}
