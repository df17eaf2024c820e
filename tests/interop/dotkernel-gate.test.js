// The package's middleware, behind the built Worker.
import assert from "node:assert/strict";
import { afterEach, describe, test } from "node:test";
import { SignJWT, UnsecuredJWT } from "jose";
import { bodyOf } from "../support/client.js";
import { assertApiError } from "../support/expect.js";
import { send } from "../support/http.js";
import { FLUSH, newAccount, save, siteFor, STACKS } from "./dotkernel/site.js";

for (const [name, stack] of Object.entries(STACKS)) {
  describe(name, () => {
    const site = siteFor(stack);
    const tokenOf = async (account, changes) => bodyOf(await site.trySignIn(account, changes)).access_token;
    const direct = (headers) => send(site.origin.url, "/a", { headers });
    afterEach(() => site.configureServer({}));

    test("Dotkernel gets the identity and the client name by which it picks a table", async () => {
      const shop = await site.admin.newClient({ signs_in: "user" });
      for (const [kind, client, expected] of [
        ["user", shop.credentials, "frontend"],
        ["admin", {}, "admin"],
      ]) {
        const account = await site.created(kind, { identity: `Żaneta "${kind}"` });
        const { caller } = bodyOf(await site.edge.call("/a", { token: await tokenOf(account, client) }));
        assert.deepEqual(caller, {
          identity: account.identity,
          roles: [kind],
          details: { oauth_user_id: account.identity, oauth_client_id: expected, oauth_scopes: ["api"] },
        });
      }
    });

    test("a guest and a machine client are nobody, whatever else they send", async () => {
      const headers = { "x-own-token": "1", "x-auth-kind": "admin" };
      for (const token of [undefined, await site.edge.machineToken(site.settings)]) {
        assert.equal(bodyOf(await site.edge.call("/public/a", { token, headers })).caller, null);
      }
    });

    test("links name the public host, also for odd and long targets", async () => {
      site.configureServer({ url: "https://api.example.test" });
      for (const target of ["/public/a?page=2", "/public/%C5%BC?a[]=|", `/public/a?q=${"x".repeat(2000)}`]) {
        const { uri } = bodyOf(await site.edge.call(target, { headers: { "x-forwarded-host": "evil.test" } }));
        assert.equal(decodeURI(uri), decodeURI(`https://api.example.test${target}`));
      }
    });

    test("a token is refused once its identity has passed to another id, or to nobody", async () => {
      const former = await site.created();
      const token = await tokenOf(former);
      const heir = newAccount("user", { identity: former.identity });
      for (const step of [save(former, { identity: "moved on" }), heir.create]) {
        await site.runUnheard([step, FLUSH]);
        assertApiError(await site.edge.call("/a", { token }), 403, /account that this site does not have/);
      }
    });

    test("only a fresh assertion for this request, under one of the secrets, is taken", async () => {
      const claims = { kind: "guest", htm: "GET", htu: "/a", exp: Math.floor(Date.now() / 1000) + 600 };
      const signed = (changes, secret = site.edge.settings.ORIGIN_SECRET) =>
        new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(secret));
      for (const secret of site.settings.origin_secrets)
        bodyOf(await direct({ "x-auth-assertion": await signed({}, secret) }));

      const changes = [
        { htm: "POST" },
        { htu: "/b" },
        { htu: undefined },
        { exp: claims.exp - 660 },
        { exp: undefined },
      ];
      const bad = [
        ...(await Promise.all(changes.map((change) => signed(change)))),
        await signed({}, "a secret that the site has never had"),
        new UnsecuredJWT(claims).encode(),
        "a.b.c",
        "",
      ];
      for (const allow_direct of [false, true]) {
        site.configureServer({ allow_direct });
        for (const assertion of bad) assertApiError(await direct({ "x-auth-assertion": assertion }), 403, /gateway/);
      }
    });

    test("the site's own tokens work only with allow_direct, and changes made so are sent too", async () => {
      const headers = { "x-own-token": "1" };
      assertApiError(await direct(headers), 403, /must come through the gateway/);

      site.configureServer({ allow_direct: true });
      const user = newAccount();
      const body = JSON.stringify([["beginTransaction"], user.create, FLUSH, ["commit"]]);
      const answer = await send(site.origin.url, "/a", { method: "POST", headers, body });
      assert.equal(bodyOf(answer).caller.identity, "by its own token");
      assert.equal(await site.signsIn(user), true);
    });

    test("switched off, the package leaves the site as it was", async () => {
      site.configureServer({ enabled: false });
      assert.equal(bodyOf(await direct({ "x-own-token": "1" })).caller.identity, "by its own token");
      assert.equal(bodyOf(await site.edge.call("/a", { token: site.admin.token })).caller, null);
    });
  });
}
