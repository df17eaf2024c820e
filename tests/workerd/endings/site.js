// A site with every kind of credential, for the tests of what ends each.
import { bodyOf } from "../../support/client.js";
import { App, CALLBACK } from "../../support/visitor.js";
import { newAddress, siteForFile } from "../../support/credentials.js";
import { allow, NOTES } from "../other-apps/site.js";

export const SIGN_OUT = "/security/ui/sign-out";
export const BILLING = "https://edge.test/mcp/billing";

export const site = await siteForFile({
  CLIENT_REGISTRATION: ["dynamic"],
  RESOURCES: [
    { path: "/mcp", name: "Notes", scopes: ["api"] },
    { path: "/mcp/billing", name: "Billing", scopes: ["api"] },
  ],
  ROUTES: [
    { path: "/", allow: ["guest"] },
    { path: "/mcp/billing/*", allow: ["user"], scopes: ["api"] },
    { path: "/site/*", allow: ["user"], browser: "user" },
    { path: "/*", allow: ["user", "admin"] },
  ],
});

export async function strangersApp() {
  const json = { client_name: "Helper", redirect_uris: [CALLBACK], token_endpoint_auth_method: "none" };
  const { client_id } = bodyOf(await site.edge.call("/oauth/register", { json, address: newAddress() }), 201);
  return new App(site.edge, { client_id });
}

/** The consent page, or the redirect to the app if no consent is needed. */
export const ask = (visitor, app, fields) =>
  visitor.open(app.request({ resource: NOTES, scope: "api", ...fields }).path);

export const connect = async (visitor, app, fields) =>
  bodyOf(await app.trade(await allow(visitor, app, { scope: "api", ...fields })));
