// The standard endpoints, driven by oauth4webapi, which checks each answer against the RFCs, and by simple-oauth2.
import assert from "node:assert/strict";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { createLocalJWKSet, jwtVerify } from "jose";
import * as oauth from "oauth4webapi";
import { ClientCredentials, ResourceOwnerPassword } from "simple-oauth2";
import { bodyOf, USER } from "../../support/client.js";
import { assertPasses, assertRefused, assertRevoked, NOT_ALLOWED } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const ROUTES = [
  { path: "/reports/*", allow: ["reporter"], scopes: ["reports"] },
  { path: "/*", allow: ["user", "admin"] },
];
const edge = await edgeForFile({ settings: { ISSUER: undefined, ROUTES } });
const root = await Management.signIn(edge);
await root.create("roles", { name: "reporter", kind: "client" });
await root.create("scopes", { name: "reports" });

const http = { [oauth.allowInsecureRequests]: true };
const issuer = new URL(edge.url);
const server = await oauth.processDiscoveryResponse(
  issuer,
  await oauth.discoveryRequest(issuer, { algorithm: "oauth2", ...http }),
);

function libraryClient({ client_id, client_secret }, method = oauth.ClientSecretBasic) {
  const client = { client_id };
  const send = (request, ...args) => request(server, client, method(client_secret), ...args, http);
  const read = async (process, response) => process(server, client, await response);
  return {
    password: (fields) =>
      read(oauth.processGenericTokenEndpointResponse, send(oauth.genericTokenEndpointRequest, "password", fields)),
    refresh: (token) => read(oauth.processRefreshTokenResponse, send(oauth.refreshTokenGrantRequest, token)),
    machine: (fields = {}) =>
      read(oauth.processClientCredentialsResponse, send(oauth.clientCredentialsGrantRequest, fields)),
    introspect: (token) => read(oauth.processIntrospectionResponse, send(oauth.introspectionRequest, token)),
    revoke: async (token) => oauth.processRevocationResponse(await send(oauth.revocationRequest, token)),
  };
}

const inspector = libraryClient((await root.newClient({ introspect: true })).credentials);

test("the metadata names the endpoints, grants and ways to authenticate", () => {
  assert.equal(server.jwks_uri, `${edge.url}/.well-known/jwks.json`);
  assert.deepEqual(server.grant_types_supported.toSorted(), ["client_credentials", "password", "refresh_token"]);
  assert.deepEqual(server.token_endpoint_auth_methods_supported.toSorted(), [
    "client_secret_basic",
    "client_secret_post",
  ]);
  assert.ok(Array.isArray(server.response_types_supported));
});

for (const method of [oauth.ClientSecretBasic, oauth.ClientSecretPost]) {
  test(`sign in, refresh, introspect and revoke with ${method.name}`, async () => {
    const app = libraryClient(USER, method);
    const first = await app.password({ username: USER.username, password: USER.password });
    assert.deepEqual([first.token_type, first.expires_in, first.scope], ["bearer", 86400, "api"]);
    const second = await app.refresh(first.refresh_token);
    await assertPasses(edge, second.access_token);

    for (const token of [second.access_token, second.refresh_token]) {
      const { active, sub, client_id, scope, exp } = await inspector.introspect(token);
      assert.deepEqual([active, sub, client_id, scope], [true, USER.username, "frontend", "api"]);
      assert.ok(exp > Date.now() / 1000);
    }

    await app.revoke(second.refresh_token);
    for (const token of [first.access_token, second.access_token, second.refresh_token]) {
      assert.deepEqual(await inspector.introspect(token), { active: false });
    }
    await assert.rejects(app.refresh(second.refresh_token), { status: 400, error: "invalid_grant" });
  });
}

test("a machine client reaches the origin with its own roles and scopes", async () => {
  const fields = { client_credentials: true, roles: ["reporter"], scopes: ["api", "reports"], default_scopes: ["api"] };
  const { id, uid, credentials } = await root.newClient(fields);
  const machine = libraryClient(credentials);
  const [narrow, tokens] = [await machine.machine(), await machine.machine({ scope: "reports" })];
  assert.deepEqual([narrow.scope, tokens.scope, tokens.refresh_token], ["api", "reports", undefined]);

  const headers = await assertPasses(edge, tokens.access_token, "/reports/1");
  const seen = ["kind", "identity", "id", "client", "roles", "scopes"].map((name) => headers[`x-auth-${name}`]);
  assert.deepEqual(seen, ["client", id, uid, id, "reporter", "reports"]);
  assertRefused(await edge.call("/reports/1", { token: narrow.access_token }), 403, NOT_ALLOWED);
  assertRefused(await edge.call("/users/1", { token: tokens.access_token }), 403, NOT_ALLOWED);

  await machine.revoke(tokens.access_token);
  await assertRevoked(edge, tokens.access_token);
  assert.equal((await inspector.introspect(tokens.access_token)).active, false);
  assert.equal((await inspector.introspect(narrow.access_token)).active, true);
});

test("the secret a+b:c% works in Basic, form-encoded as RFC 6749 asks", async () => {
  const clients = [{ id: "odd-secret", secret_hash: bcrypt.hashSync("a+b:c%", 4), client_credentials: true }];
  assert.equal(bodyOf(await root.send("POST", "import", { clients })).created, 1);
  assert.equal((await libraryClient({ client_id: "odd-secret", client_secret: "a+b:c%" }).machine()).scope, "api");
});

for (const options of [{}, { authorizationMethod: "body" }, { authorizationMethod: "body", bodyFormat: "json" }]) {
  test(`simple-oauth2 signs in, refreshes and revokes, with the options ${JSON.stringify(options)}`, async () => {
    const configured = ({ client_id: id, client_secret: secret }) => ({
      client: { id, secret },
      auth: { tokenHost: edge.url },
      options,
    });
    const first = await new ResourceOwnerPassword(configured(USER)).getToken({
      username: USER.username,
      password: USER.password,
      scope: "api",
    });
    const second = await first.refresh();
    assert.equal(second.expired(), false);
    await assertPasses(edge, second.token.access_token);
    await second.revokeAll();
    await assertRevoked(edge, second.token.access_token);
    await assert.rejects(second.refresh(), (error) => error.data.payload.error === "invalid_grant");

    const machine = await new ClientCredentials(
      configured((await root.newClient({ client_credentials: true })).credentials),
    ).getToken({});
    await machine.revoke("access_token");
    await assertRevoked(edge, machine.token.access_token);
  });
}

for (const ISSUER of ["https://edge.test/auth", "https://edge.test/tenants/a/"]) {
  test(`with the issuer ${ISSUER}, everything that is published is served`, async () => {
    await edge.restart({ ISSUER, ROUTES: [{ path: "/*", allow: ["guest"] }] });
    const earlier = edge.origin.requests.length;
    const local = (url, init) => fetch(String(url).replace("https://edge.test", edge.url), init);
    const options = { [oauth.customFetch]: local };
    const named = new URL(ISSUER);
    const base = named.pathname.replace(/\/$/, "");
    const found = await oauth.processDiscoveryResponse(
      named,
      await oauth.discoveryRequest(named, { algorithm: "oauth2", ...options }),
    );
    assert.deepEqual(await (await local(`${edge.url}${base}/.well-known/oauth-authorization-server`)).json(), found);

    const client = { client_id: USER.client_id };
    const asClient = [found, client, oauth.ClientSecretBasic(USER.client_secret)];
    const response = await oauth.genericTokenEndpointRequest(
      ...asClient,
      "password",
      { username: USER.username, password: USER.password },
      options,
    );
    const { access_token } = await oauth.processGenericTokenEndpointResponse(found, client, response);
    await jwtVerify(access_token, createLocalJWKSet(await (await local(found.jwks_uri)).json()), {
      issuer: found.issuer,
    });
    assert.equal(
      (await (await oauth.introspectionRequest(...asClient, access_token, options)).json()).error,
      "unauthorized_client",
    );
    await oauth.processRevocationResponse(await oauth.revocationRequest(...asClient, access_token, options));
    assert.equal((await edge.call("/security/account", { token: access_token })).status, 401);
    assert.equal((await local(`${found.token_endpoint}/`, { method: "POST", body: "password=x" })).status, 404);
    assert.deepEqual(edge.origin.requests.slice(earlier), []);

    assert.equal(bodyOf(await edge.call(`${base}/other`)).url, `${base}/other`);
  });
}
