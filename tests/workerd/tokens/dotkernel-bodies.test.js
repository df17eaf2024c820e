// Bodies that Dotkernel's token endpoints accept because PHP and Mezzio do.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf, FRONTEND, USER } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const edge = await edgeForFile();
const root = await Management.signIn(edge);
await root.create("scopes", { name: "read" });
const wide = (await root.newClient({ signs_in: "user", scopes: ["api", "read"], default_scopes: ["api"] })).credentials;

const PATH = "/security/generate-token";
const GRANT = { grant_type: "password", ...USER };
const scopesOf = (answer) => decodeJwt(bodyOf(answer).access_token).scopes.toSorted();

function multipart(fields, ...more) {
  const body = new FormData();
  for (const field of [...Object.entries(fields), ...more]) body.append(...field);
  return { body };
}

test("a multipart form signs in and refreshes, with the password as typed", async () => {
  const { credentials } = await root.newUser({ password: ' a&b=c+%41 "é" --😀 ' });
  const { refresh_token } = bodyOf(await edge.call(PATH, multipart({ ...GRANT, ...credentials })));
  const refresh = multipart({ grant_type: "refresh_token", ...FRONTEND, refresh_token });
  assert.deepEqual(scopesOf(await edge.call("/security/refresh-token", refresh)), ["api"]);
});

test("a multipart form that is ambiguous, broken or too large is refused", async () => {
  const typed = (type, body) => ({ headers: { "content-type": type }, body });
  const whole = new Response(multipart(GRANT).body);
  const [type, text] = [whole.headers.get("content-type"), await whole.text()];
  bodyOf(await edge.call(PATH, typed(type, text)));
  for (const request of [
    multipart(GRANT, ["username", "another"]),
    multipart(GRANT, ["picture", new Blob(["x"]), "x.png"]),
    typed("multipart/form-data", text),
    typed(type, text.slice(0, -60)),
    typed(type, Buffer.from(text.replace("\r\ndotkernel\r\n", "\r\ndot\xffkernel\r\n"), "latin1")),
  ]) {
    assert.equal(bodyOf(await edge.call(PATH, request), 400).error, "invalid_request");
  }
  bodyOf(await edge.call(PATH, typed(type, text.replace("dotkernel.com", "x".repeat(20_000)))), 413);
});

test("any application/*+json is JSON", async () => {
  const sentAs = (type) => edge.trySignIn({}, { headers: { "content-type": type } });
  for (const type of ["application/hal+json", "Application/Vnd.Api+JSON; charset=utf-8"]) bodyOf(await sentAs(type));
  for (const type of ["text/hal+json", "application/hal+jsonp"]) bodyOf(await sentAs(type), 400);
});

test("scope may be a list, in JSON or as PHP spells one in a form", async () => {
  const grant = { ...GRANT, ...wide };
  const form = (fields) => ({ body: new URLSearchParams([...Object.entries(grant), ...fields]) });
  const items = [
    ["scope[]", "read"],
    ["scope[]", "api"],
  ];
  for (const request of [
    { json: { ...grant, scope: ["read", "api"] } },
    form(items),
    form([
      ["scope[0]", "api"],
      ["scope[1]", "read"],
    ]),
    multipart(grant, ...items),
  ]) {
    assert.deepEqual(scopesOf(await edge.call(PATH, request)), ["api", "read"]);
  }
  assert.deepEqual(scopesOf(await edge.trySignIn({ ...wide, scope: [] })), ["api"]);
  assert.equal(bodyOf(await edge.trySignIn({ scope: ["api", "read"] }), 400).error, "invalid_scope");
  for (const scope of [[1], [["api"]], { a: "api" }]) bodyOf(await edge.trySignIn({ scope }), 400);
});
