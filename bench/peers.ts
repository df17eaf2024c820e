import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { join } from "node:path";
import { decodeJwt } from "jose";
import type { V4WorkerOptions } from "miniflare";
import type { Caller } from "./fixtures.ts";
import type { Client, TokenPair } from "./harness.ts";
import type { Contender } from "./load.ts";
import { benchWorker, bundle, edgeAuth, settings, type Runtime } from "./runtime.ts";

export const PEERS = ["floor", "headers-only", "jose", "provider"] as const;
export type Peer = (typeof PEERS)[number];

export const peerBindings = {
  ISSUER: settings.ISSUER,
  ORIGIN_SECRET: settings.ORIGIN_SECRET,
  PUBLIC_KEY: createPublicKey(settings.SIGNING_KEY).export({ type: "spki", format: "pem" }).toString(),
};

export function peerWorker(name: Peer): V4WorkerOptions {
  const bindings = { bindings: peerBindings, kvNamespaces: { OAUTH_KV: name } };
  return benchWorker(name, { ...bindings, serviceBindings: { ORIGIN: "origin" } });
}

/** A peer inside the wrapper that `edgeAuth` gets with `probe`, so that all pay for it alike. */
export function probedPeerWorker(name: Peer, build: string): V4WorkerOptions {
  const worker = edgeAuth(name, build, { probe: true });
  assert("modules" in worker && Array.isArray(worker.modules));
  const wrapper = worker.modules.filter(({ path }) => !/(index\.js|\.wasm)$/.test(path));
  const inner = Object.entries({ "index.js": "as-built", "peer.js": name }).map(([file, source]) => ({
    type: "ESModule" as const,
    path: join(process.cwd(), file),
    contents: bundle(source),
  }));
  return { ...worker, bindings: peerBindings, modules: [...wrapper, ...inner] };
}

/** The provider takes only its own tokens: gets one for the same person through the code flow. */
async function providerCaller(provider: Client, { token, identity }: Caller): Promise<Caller> {
  const { sub, uid, kind, roles, scopes, client_id } = decodeJwt(token);
  const grant = await provider.call("/authorize", {
    body: JSON.stringify({ sub, uid, kind, roles, scopes, client_id }),
  });
  assert.equal(grant.status, 200, grant.text);
  const issued = await provider.call<TokenPair>("/oauth/token", { body: new URLSearchParams(grant.body) });
  assert.equal(issued.status, 200, issued.text);
  return { token: issued.body.access_token, identity };
}

export async function peerContender(runtime: Runtime, name: Peer, callers: Caller[]): Promise<Contender> {
  const client = await runtime.client(name);
  const allAs = (identity: string) => callers.map(({ token }) => ({ token, identity }));
  switch (name) {
    case "floor":
      return { label: "Proxy only (the floor)", client, callers: allAs("nobody"), sends: "nothing" };
    case "headers-only":
      return { label: "Headers only, no check", client, callers: allAs("anyone"), sends: "nothing" };
    case "jose":
      return { label: "jose gateway", client, callers, sends: "assertion" };
    case "provider": {
      const own = await Promise.all(callers.map((caller) => providerCaller(client, caller)));
      return { label: "workers-oauth-provider", client, callers: own, sends: "headers" };
    }
  }
}
