// Debian's Apache with mod_auth_openidc guards an app, and Chromium is the person's browser.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { chromiumForFile, heading, newTab, signIn } from "../support/chromium.js";
import { USER } from "../support/client.js";
import { startEchoOrigin } from "../support/echo-origin.js";
import { serve } from "../support/http.js";
import { newSecret } from "../support/keys.js";
import { plainSite } from "../support/plain-site.js";
import { until } from "../support/until.js";

const MODULES = ["mpm_event", "authn_core", "authz_core", "authz_user", "proxy", "proxy_http", "auth_openidc"];
const { url, management } = await plainSite();
const browser = await chromiumForFile();

const configuration = ({ folder, port, client, backend }) => `
${MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join("\n")}
ServerName localhost
Listen 127.0.0.1:${port}
DefaultRuntimeDir ${folder}
PidFile ${folder}/pid
ErrorLog "|/bin/cat"
${process.getuid() === 0 ? "User www-data\nGroup www-data" : ""}
OIDCProviderMetadataURL ${url}/.well-known/openid-configuration
OIDCClientID ${client.id}
OIDCClientSecret ${client.secret}
OIDCRedirectURI http://localhost:${port}/app/callback
OIDCCryptoPassphrase ${newSecret()}
OIDCScope "openid email api"
OIDCPassRefreshToken On
ProxyPass / ${backend.url}/
<Location /app>
  AuthType openid-connect
  Require valid-user
</Location>
`;

async function startApache(t, client) {
  const [backend, vacated] = [await startEchoOrigin(), await serve()];
  const { port } = vacated.server.address();
  await vacated.stop();
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-apache-"));
  writeFileSync(join(folder, "conf"), configuration({ folder, port, client, backend }));
  // Apache signals its whole process group when it stops.
  const apache = spawn("apache2", ["-d", folder, "-f", "conf", "-DFOREGROUND"], { detached: true });
  let log = "";
  for (const stream of [apache.stdout, apache.stderr]) stream.on("data", (text) => (log += text));
  const exited = once(apache, "exit");
  t.after(async () => {
    apache.kill();
    await Promise.all([exited, backend.stop()]);
    rmSync(folder, { recursive: true });
    if (!t.passed) t.diagnostic(log);
  });
  await until(() => apache.exitCode !== null || log.includes("resuming normal operations"), "Apache to listen");
  assert.equal(apache.exitCode, null, log);
  return `http://localhost:${port}`;
}

test("it signs in, refreshes and signs out", async (t) => {
  const client = await management.newClient({
    signs_in: "user",
    redirect_uris: ["http://localhost/app/callback"],
    post_logout_redirect_uris: ["http://localhost/goodbye"],
  });
  const apache = await startApache(t, client);
  const page = await newTab(t, browser);
  const told = async () => JSON.parse(await page.locator("pre").textContent()).headers;
  const ask = (parameters) => page.goto(`${apache}/app/callback?${new URLSearchParams(parameters)}`);
  const report = `${apache}/app/report?year=2026`;

  await page.goto(report);
  await signIn(page);
  assert.equal(page.url(), report);
  const first = await told();
  assert.equal(first.oidc_claim_email, USER.username);

  await ask({ refresh: report, access_token: first.oidc_access_token });
  assert.equal(page.url(), report);
  const second = await told();
  assert.notEqual(second.oidc_refresh_token, first.oidc_refresh_token);
  const api = () => fetch(`${url}/api/notes`, { headers: { authorization: `Bearer ${second.oidc_access_token}` } });
  assert.equal((await api()).status, 200);

  await ask({ logout: `${apache}/goodbye` });
  assert.equal(page.url(), `${apache}/goodbye`);
  assert.equal((await api()).status, 401);
  await page.goto(report);
  assert.equal(await heading(page), "Sign in");
});
