import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { jwtVerify } from "jose";
import { ROOT } from "../support/miniflare-workers.js";
import { startCloudflare } from "./cloudflare-api.js";
import { newOperator } from "./operator.js";

const WRANGLER = join(ROOT, "node_modules/wrangler/bin/wrangler.js");
const PASSWORD = "the operator's password";

// In the order that a first deploy meets them. An applied call took effect, but its answer is an error.
const FAULTS = [
  [/^POST \/d1\/database /, { applied: true }],
  [/^POST \/storage\/kv\/namespaces /, { applied: true }],
  [/query .*CREATE TABLE roles/],
  [/import .*"ingest"/],
  [/import .*"ingest"/, { applied: true }],
  [/^PUT \/workers\/scripts\/edge-auth /, { code: 100328 }],
  [/^PUT \/workers\/scripts\/edge-auth /, { applied: true }],
  [/domains\/records/, { code: 100117 }],
];

test("a deploy that fails at each step in turn resumes, and loses no secret", async (t) => {
  const operator = newOperator(t);
  const cloudflare = await startCloudflare();
  t.after(() => cloudflare.stop());
  const options = { env: { ...cloudflare.env, EDGE_AUTH_PASSWORD: PASSWORD } };
  const url = "https://api.example.test";
  await operator.json(["init", "--origin", "https://origin.example.test", "--url", url]);

  let printed = "";
  for (const fault of FAULTS) {
    cloudflare.failOnce(...fault);
    const { stdout, stderr } = await operator.fails(["deploy"], /injected fault[^]*again to resume/, options);
    printed += stdout + stderr;
  }
  assert.match(printed, /100328[^]*Move it to Workers Paid/);
  assert.match(printed, /100117[^]*use a route[^]*Set workers_dev = true/);
  const saved = join(operator.folder, ".wrangler/edge-auth/edge-auth/unshown-secrets.json");
  assert.equal(statSync(saved).mode & 0o777, 0o600);
  assert.ok(!readFileSync(saved, "utf8").includes(PASSWORD));
  const uploadedSecrets = { ...cloudflare.secrets };

  const { client_secrets: secrets, origin_secret: originSecret } = await operator.json(["deploy"], options);
  assert.deepEqual([cloudflare.databases.length, cloudflare.namespaces.length], [1, 1]);
  assert.equal(cloudflare.domains[0].hostname, "api.example.test");
  assert.deepEqual(cloudflare.secrets, uploadedSecrets);
  assert.equal(originSecret, cloudflare.secrets.ORIGIN_SECRET);
  await cloudflare.worker.signIn({
    client_id: "admin",
    client_secret: secrets.admin,
    username: "admin",
    password: PASSWORD,
  });
  // No such user: 400 means that the client got as far as the credentials.
  assert.equal((await cloudflare.worker.trySignIn({ client_secret: secrets.frontend })).status, 400);
  assert.ok(!existsSync(saved));
  for (const secret of [PASSWORD, originSecret, ...Object.values(secrets)]) assert.ok(!printed.includes(secret));
});

test("a deploy finishes what plain wrangler began, and keeps the key that it was given", async (t) => {
  const operator = newOperator(t);
  const cloudflare = await startCloudflare();
  t.after(() => cloudflare.stop());
  const { config } = await operator.json(["init", "--origin", "https://origin.example.test"]);
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const put = promisify(execFile)(process.execPath, [WRANGLER, "secret", "put", "SIGNING_KEY", "--config", config], {
    env: { ...cloudflare.coldEnv, XDG_CONFIG_HOME: operator.folder, WRANGLER_HIDE_BANNER: "true" },
    cwd: operator.folder,
  });
  put.child.stdin.end(privateKey.export({ type: "pkcs1", format: "pem" }));
  await put;

  const { client_secrets: secrets } = await operator.json(["deploy"], { env: cloudflare.env, input: PASSWORD });
  const admin = { client_id: "admin", client_secret: secrets.admin, username: "admin", password: PASSWORD };
  const { payload } = await jwtVerify((await cloudflare.worker.signIn(admin)).access_token, publicKey);
  assert.equal(payload.sub, "admin");
});
