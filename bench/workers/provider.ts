// A gateway on @cloudflare/workers-oauth-provider. It sends our identity headers, but signs no assertion.
import { OAuthProvider, type OAuthHelpers } from "@cloudflare/workers-oauth-provider";
import type { ProxyEnv } from "./env.ts";
import { forward, type Identity } from "./forward.ts";

type Env = ProxyEnv & { OAUTH_PROVIDER: OAuthHelpers };

const apiHandler = {
  fetch: (request: Request, env: Env, ctx: { props: Identity }) =>
    forward(request, env, new URL(request.url), ctx.props),
};

/** Stands in for the consent page: approves the posted identity and answers the code's token request. */
const defaultHandler = {
  async fetch(request: Request, { OAUTH_PROVIDER: oauth }: Env) {
    const props = (await request.json()) as Identity;
    const redirect_uri = "https://app.example.com/callback";
    const { clientId: client_id, clientSecret: client_secret } = await oauth.createClient({
      redirectUris: [redirect_uri],
    });
    const query = new URLSearchParams({ response_type: "code", client_id, redirect_uri });
    const { redirectTo } = await oauth.completeAuthorization({
      request: await oauth.parseAuthRequest(new Request(`${request.url}?${query}`)),
      userId: props.uid,
      metadata: {},
      scope: props.scopes,
      props,
    });
    const code = new URL(redirectTo).searchParams.get("code");
    return Response.json({ grant_type: "authorization_code", code, redirect_uri, client_id, client_secret });
  },
};

let provider: OAuthProvider<Env> | undefined;

export default {
  fetch(request: Request, env: Env, ctx: unknown): Promise<Response> {
    // Made on the first request, because it must know its own URL and the port is not fixed.
    provider ??= new OAuthProvider<Env>({
      apiRoute: "/users/",
      apiHandler,
      defaultHandler,
      authorizeEndpoint: "/authorize",
      tokenEndpoint: "/oauth/token",
      accessTokenTTL: 86_400,
      resourceMetadata: { resource: new URL(request.url).origin },
    });
    return provider.fetch(request, env, ctx);
  },
};
