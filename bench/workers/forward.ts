// What the peers do once they know the caller.
import type { ProxyEnv } from "./env.ts";

export interface Identity {
  sub: string;
  uid: string;
  kind: string;
  roles: string[];
  scopes: string[];
  client_id: string;
}

export function forward(request: Request, env: ProxyEnv, url: URL, who: Identity, assertion?: string) {
  const allowed = url.pathname.startsWith("/admin/") ? ["admin"] : ["user", "admin"];
  if (!who.roles.some((role) => allowed.includes(role))) return new Response("Forbidden", { status: 403 });

  const init = { redirect: "manual", cache: "no-store" } as const;
  const forwarded = new Request(request, init);
  const { headers } = forwarded;
  headers.delete("authorization");
  for (const name of request.headers.keys()) {
    if (name.startsWith("x-auth-")) headers.delete(name);
  }
  headers.set("x-auth-kind", who.kind);
  headers.set("x-auth-identity", who.sub);
  headers.set("x-auth-roles", who.roles.join(","));
  headers.set("x-auth-id", who.uid);
  headers.set("x-auth-client", who.client_id);
  headers.set("x-auth-scopes", who.scopes.join(" "));
  if (assertion) headers.set("x-auth-assertion", assertion);
  const address = request.headers.get("cf-connecting-ip") ?? "";
  headers.set("x-forwarded-for", address);
  headers.set("x-real-ip", address);
  headers.set("x-forwarded-host", url.host);
  headers.set("x-forwarded-proto", url.protocol.slice(0, -1));
  headers.set("x-request-id", crypto.randomUUID());
  headers.set("cache-control", "no-store");
  headers.set("pragma", "no-store");
  return env.ORIGIN.fetch(forwarded);
}
