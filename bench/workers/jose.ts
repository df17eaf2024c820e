// A gateway on jose: verifies our access tokens and sends our headers and assertion. It cannot revoke.
import { importSPKI, jwtVerify, SignJWT, type CryptoKey } from "jose";
import type { ProxyEnv } from "./env.ts";
import { forward, type Identity } from "./forward.ts";

type Env = ProxyEnv & Record<"ISSUER" | "PUBLIC_KEY" | "ORIGIN_SECRET", string>;

let keys: { token: CryptoKey; assertion: CryptoKey } | undefined;

async function importKeys(env: Env) {
  const secret = new TextEncoder().encode(env.ORIGIN_SECRET);
  return {
    token: await importSPKI(env.PUBLIC_KEY, "RS256"),
    assertion: await crypto.subtle.importKey("raw", secret, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]),
  };
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    keys ??= await importKeys(env);
    const token = request.headers.get("authorization")?.slice("Bearer ".length) ?? "";
    let who: Identity;
    try {
      who = (await jwtVerify<Identity>(token, keys.token, { issuer: env.ISSUER, algorithms: ["RS256"] })).payload;
    } catch {
      return new Response("Invalid token", { status: 401 });
    }
    const url = new URL(request.url);
    const { sub, uid, kind, roles, scopes, client_id } = who;
    const iat = Math.floor(Date.now() / 1000);
    const call = { htm: request.method, htu: url.pathname + url.search, iat, exp: iat + 60 };
    const assertion = await new SignJWT({ sub, uid, kind, roles, scopes, client_id, ...call })
      .setProtectedHeader({ alg: "HS256" })
      .sign(keys.assertion);
    return forward(request, env, url, who, assertion);
  },
};
