import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf, FRONTEND, USER } from "../../support/client.js";
import { assertBadClient, assertBadCredentials, assertTokenError } from "../../support/expect.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const JSON_TYPE = "application/json";
const FORM_TYPE = "application/x-www-form-urlencoded";
const LIMIT = 16 * 1024;
const fields = { grant_type: "password", ...USER };
const json = JSON.stringify(fields);
const form = new URLSearchParams(fields).toString();

const edge = await edgeForFile({ probe: true });
const root = await Management.signIn(edge);

const post = (path, type, body) => edge.call(path, { body, duplex: "half", headers: { "content-type": type } });
const paddedTo = (size) => json.padEnd(size);
const chunked = (text) => new Blob([text]).stream();
const formEncoded = (text) => new URLSearchParams({ v: text }).toString().slice(2);
const basic = (id, secret) => ({ authorization: `Basic ${btoa(`${formEncoded(id)}:${formEncoded(secret)}`)}` });

const ordinary = {
  JSON: [JSON_TYPE, json],
  "JSON with a charset": ["application/json;charset=UTF-8", json],
  "a media type in capitals": ['Application/JSON; Charset="utf-8"', json],
  "JSON with a byte-order mark": [JSON_TYPE, `\uFEFF${json}`],
  "JSON with CRLF line ends": [JSON_TYPE, `${JSON.stringify(fields, null, 2).replaceAll("\n", "\r\n")}\r\n`],
  "JSON with an unknown field": [JSON_TYPE, JSON.stringify({ ...fields, remember_me: true })],
  "JSON of exactly the limit": [JSON_TYPE, paddedTo(LIMIT)],
  "a form": [FORM_TYPE, form],
  "a form with a charset": [`${FORM_TYPE};charset=UTF-8`, form],
};

const unreadable = {
  "broken JSON": [JSON_TYPE, json.slice(0, -1), /JSON/],
  "text after the JSON": [JSON_TYPE, `${json}x`, /JSON/],
  "a JSON array": [JSON_TYPE, `[${json}]`, /JSON|object/],
  "JSON null": [JSON_TYPE, "null", /JSON|object/],
  "deeply nested arrays": [JSON_TYPE, `{"a":${"[".repeat(16_000)}`, /JSON/],
  "invalid UTF-8 in JSON": [JSON_TYPE, Buffer.from(json.replace('dotkernel"', '\xFF"'), "latin1"), /UTF-8/],
  "invalid UTF-8 in a form": [FORM_TYPE, form.replace("password=dotkernel", "password=%FF"), /UTF-8|password/],
  "half a surrogate pair": [JSON_TYPE, json.replace('dotkernel"', '\\ud800"'), /JSON|password/],
  "two media types": [`${JSON_TYPE}, ${FORM_TYPE}`, json, /Content-Type/i],
  "another media type": ["text/xml", "<a/>", /Content-Type/i],
};

for (const path of ["/security/generate-token", "/oauth/token"]) {
  for (const [name, [type, body]] of Object.entries(ordinary)) {
    test(`${path} accepts ${name}`, async () => {
      assert.equal(bodyOf(await post(path, type, body)).token_type, "Bearer");
    });
  }

  for (const [name, [type, body, cause]] of Object.entries(unreadable)) {
    test(`${path} names the cause for ${name}`, async () => {
      const answer = await post(path, type, body);
      assertTokenError(answer, 400, "invalid_request");
      assert.match(answer.body.hint ?? answer.body.error_description, cause);
    });
  }

  test(`${path} refuses a body past the limit, with or without Content-Length`, async () => {
    bodyOf(await post(path, JSON_TYPE, chunked(paddedTo(LIMIT))));
    for (const body of [paddedTo(LIMIT + 1), chunked(paddedTo(LIMIT + 1))]) {
      const answer = await post(path, JSON_TYPE, body);
      assertTokenError(answer, 413, "invalid_request");
      assert.match(answer.text, /16/);
    }
  });

  test(`${path} refuses no body at all, and other methods`, async () => {
    assert.equal((await edge.call(path, { method: "POST" })).status, 400);
    const answer = await edge.call(`${path}?${form}`);
    assert.equal(answer.status, 405);
    assert.match(answer.headers.get("allow"), /POST/);
  });
}

test("the client may use HTTP Basic, with a form-encoded secret", async () => {
  const { id } = await root.newClient({ id: "app:1", signs_in: "user", secret: "a+b:c% ż and more" });
  const withoutClient = { client_id: undefined, client_secret: undefined };
  await edge.signIn(withoutClient, { headers: basic(id, "a+b:c% ż and more") });
  assertBadClient(await edge.trySignIn(withoutClient, { headers: basic(id, "a b:c% ż and more") }));
});

test("a Basic secret may be in Latin-1 or UTF-8, encoded or not", async () => {
  const { id } = await root.newClient({ signs_in: "user", secret: "pässword £5" });
  const attempt = (secret, encoding) => {
    const authorization = `Basic ${Buffer.from(`${id}:${secret}`, encoding).toString("base64")}`;
    return edge.trySignIn({ client_id: undefined, client_secret: undefined }, { headers: { authorization } });
  };
  for (const encoding of ["latin1", "utf8"]) {
    bodyOf(await attempt("pässword £5", encoding));
    assertBadClient(await attempt("pàssword £5", encoding));
  }
});

test("complete credentials in the body win over a proxy's Basic header, which lends them nothing", async () => {
  const unrelated = [
    `Basic ${btoa("staging:letmein")}`,
    `basic ${btoa("admin:admin")}`,
    `Basic ${btoa("no colon")}`,
    "Basic !!!",
  ];
  for (const authorization of unrelated) {
    const headers = { authorization };
    const { access_token, refresh_token } = await edge.signIn({}, { headers });
    assert.equal(decodeJwt(access_token).client_id, "frontend");
    await edge.refresh(refresh_token, {}, { headers });
    bodyOf(await edge.call("/oauth/revoke", { headers, form: { ...FRONTEND, token: access_token } }));
    assertBadClient(await edge.trySignIn({ client_secret: "admin" }, { headers }));
  }
});

test("a malformed Basic header is refused", async () => {
  for (const value of ["Basic", "Basic !!!", `Basic ${btoa("no colon")}`, `Basic ${btoa("\xFF:\xFE")}`]) {
    const answer = await edge.trySignIn(
      { client_id: undefined, client_secret: undefined },
      { headers: { authorization: value } },
    );
    assert.match(`${answer.status} ${answer.body.error}`, /^(400 invalid_request|401 invalid_client)$/, value);
  }
});

test("a Bearer header is ignored, valid or not", async () => {
  const { refresh_token } = await edge.signIn({}, { token: "nonsense" });
  await edge.refresh(refresh_token, {}, { token: root.token });
});

test("identities match whatever their letter case, surrounding spaces or composition", async () => {
  const { credentials } = await root.newUser({ identity: "Żaneta.Émile@example.test" });
  for (const username of [
    "ŻANETA.ÉMILE@EXAMPLE.TEST",
    " żaneta.émile@example.test\t",
    credentials.username.normalize("NFD"),
  ]) {
    await edge.signIn({ ...credentials, username });
  }
});

test("a password matches whatever its composition, but not without its accents", async () => {
  const password = "café 한글 Ångström";
  for (const [set, typed] of [
    ["NFC", "NFD"],
    ["NFD", "NFC"],
  ]) {
    const { credentials } = await root.newUser({ password: password.normalize(set) });
    await edge.signIn(credentials);
    assertBadCredentials(await edge.trySignIn({ ...credentials, password: password.replace("é", "e") }));
    const { access_token: token } = await edge.signIn({ ...credentials, password: password.normalize(typed) });
    const json = { current_password: password.normalize(typed), new_password: "another password" };
    bodyOf(await edge.call("/security/account/password", { token, json }), 204);
  }
});

test("a chosen client secret works as it was set, whatever its composition", async () => {
  const [composed, decomposed] = ["NFC", "NFD"].map((form) => "café".normalize(form));
  for (const secret of [composed, decomposed, composed + decomposed]) {
    await edge.machineToken((await root.newClient({ client_credentials: true, secret })).credentials);
  }
});

test("passwords are neither trimmed nor cut short", async () => {
  const password = ` ${"é".repeat(511)} `;
  const { credentials } = await root.newUser({ password });
  await edge.signIn(credentials);
  assertBadCredentials(await edge.trySignIn({ ...credentials, password: password.trim() }));
  assertBadCredentials(await edge.trySignIn({ ...credentials, password: password.slice(0, -1) }));
  assert.equal((await edge.trySignIn({ ...credentials, password: `${password}x` })).status, 400);
});

test("SQL, NUL and oversized text in a username stay text", async () => {
  for (const username of ["' OR 1=1 --", "%", `${USER.username}\0`, "x".repeat(5000)]) {
    assert.equal((await edge.trySignIn({ username })).status, 400, username.slice(0, 40));
  }
});

test("none of the above made the Wasm module panic", async () => {
  await edge.signIn();
  assert.equal((await edge.probe.wasmMemory()).instances, 1);
});
