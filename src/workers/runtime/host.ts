// The functions that both Wasm modules import. They decide nothing, and give failures as rejected promises.
import type { Caller } from "./instance.ts";
import { describe, setting } from "./invocation.ts";
import { readCached, transact, writeCached } from "./storage.ts";

const SCHEME = "RSASSA-PKCS1-v1_5";
const RS256 = { name: SCHEME, hash: "SHA-256" };
const encoder = new TextEncoder();

type Bytes = Uint8Array<ArrayBuffer>;
type Key = Awaited<ReturnType<typeof crypto.subtle.importKey>>;

export function sharedHost(caller: Caller) {
  return {
    /** Gives the number of bytes written, or if `buffer` is too short, a length that will do. */
    describe(buffer: Bytes): number {
      const { invocation } = caller;
      const text = (invocation.description ??= describe(invocation.request));
      const { read, written } = encoder.encodeInto(text, buffer);
      return read === text.length ? written : written + 3 * (text.length - read) + 4;
    },
    setting: (name: string) => setting(caller.invocation.env, name),
    isBound(name: string): boolean {
      const binding = caller.invocation.env[name];
      return typeof binding === "object" && binding !== null;
    },
    randomNumber: () => crypto.getRandomValues(new Uint32Array(1))[0],
    // A timer that nothing waits for any more ends with the invocation.
    sleep: (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
    transact: (statements: string) => transact(caller.invocation.env, statements),
    readCached,
    writeCached,
    // WebCrypto copies the bytes that it is given before it returns, so they may lie in Wasm memory.
    importPublicKey: (jwk: string) =>
      caller.immediate(crypto.subtle.importKey("jwk", JSON.parse(jwk), RS256, false, ["verify"])),
    importPrivateKey: (pkcs8: Bytes) => crypto.subtle.importKey("pkcs8", pkcs8, RS256, false, ["sign"]),
    verify: (key: Key, message: Bytes, signature: Bytes) =>
      caller.immediate(crypto.subtle.verify(SCHEME, key, signature, message)),
    sign: async (key: Key, message: Bytes) => new Uint8Array(await crypto.subtle.sign(SCHEME, key, message)),
  };
}
