// examples/mail/resend.ts as a Worker, between ours and a stand-in for the provider.
import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { build } from "esbuild";
import { Webhook } from "standardwebhooks";
import { COMPATIBILITY_DATE, startRuntime } from "../../cli/local/runtime.ts";
import { generateWebhookSecret } from "../../cli/install/secrets.ts";
import { bodyOf, USER } from "../support/client.js";
import { edgeForFile } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { ROOT } from "../support/miniflare-workers.js";

const MAIL_WEBHOOK_SECRET = generateWebhookSecret();
const SENDER = "Shop <accounts@example.test>";
const [calls, statuses] = [[], []];

async function provider(request) {
  calls.push({ to: `${request.method} ${request.url}`, headers: request.headers, mail: await request.json() });
  return Response.json({}, { status: statuses.shift() ?? 200 });
}

const { outputFiles } = await build({
  entryPoints: [join(ROOT, "examples/mail/resend.ts")],
  bundle: true,
  format: "esm",
  write: false,
});
const example = await startRuntime({
  modules: true,
  script: outputFiles[0].text,
  compatibilityDate: COMPATIBILITY_DATE,
  bindings: { MAIL_WEBHOOK_SECRET, SENDER, RESEND_API_KEY: "re_key" },
  outboundService: provider,
});
after(() => example.dispose());
const MAIL_WEBHOOK = (await example.ready).href;
const edge = await edgeForFile({ settings: { MAIL_WEBHOOK, MAIL_WEBHOOK_SECRET, SITE_NAME: "Żabka & Søn" } });

test("a reset reaches the provider, under one idempotency key for both tries", async () => {
  statuses.push(500);
  bodyOf(await edge.call("/security/account/reset", { json: { email: USER.username } }), 202);
  await edge.logged({ event: "mail_sent" });
  const [
    first,
    {
      to,
      headers,
      mail: { text, html, ...envelope },
    },
  ] = calls.splice(0);
  assert.deepEqual([to, headers.get("authorization")], ["POST https://api.resend.com/emails", "Bearer re_key"]);
  assert.deepEqual(envelope, { from: SENDER, to: [USER.username], subject: "Reset your password - Żabka & Søn" });
  assert.match(headers.get("idempotency-key"), /^msg_/);
  assert.equal(headers.get("idempotency-key"), first.headers.get("idempotency-key"));
  const [, token] = /token=(\S+)/.exec(text);
  assert.ok(html.includes(token));
  bodyOf(await edge.call("/security/account/confirm", { json: { token, password: "a long password" } }), 204);
  await edge.logged({ event: "mail_sent", cause: "password_changed" });
});

test("the provider's refusal comes back to whoever sent a trial mail", async () => {
  statuses.push(422);
  const answer = await (await Management.signIn(edge)).send("POST", "mail", { email: "ops@example.test" });
  assert.match(bodyOf(answer, 502).error.messages[0], /answered 422/);
});

test("a call that is unsigned, signed by another, changed or old sends nothing", async () => {
  const body = JSON.stringify({ to: "ana@example.test", subject: "Hello", text: "Hello", html: "Hello" });
  const signed = (secret, time = new Date()) => ({
    "webhook-id": "msg_1",
    "webhook-timestamp": String(Math.floor(time / 1000)),
    "webhook-signature": new Webhook(secret).sign("msg_1", time, body),
  });
  const status = async (headers, sent = body) =>
    (await fetch(MAIL_WEBHOOK, { method: "POST", headers, body: sent })).status;
  calls.length = 0;
  assert.equal(await status({}), 401);
  assert.equal(await status(signed(generateWebhookSecret())), 401);
  assert.equal(await status(signed(MAIL_WEBHOOK_SECRET), body.replace("ana", "bob")), 401);
  assert.equal(await status(signed(MAIL_WEBHOOK_SECRET, new Date(Date.now() - 3_600_000))), 401);
  assert.deepEqual(calls, []);
  assert.equal(await status(signed(MAIL_WEBHOOK_SECRET)), 200);
});
