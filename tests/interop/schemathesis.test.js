// Generated requests from the Worker's own OpenAPI document: no 500, and no answer outside it.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { bodyOf } from "../support/client.js";
import { edgeForTest } from "../support/fixtures.js";
import { Management } from "../support/management.js";

// Rules such as "the role must exist" are beyond a schema, so a request that fits it may be refused.
// Admins may read each other's users, so objects have no owner to check.
const SKIPPED_CHECKS = "positive_data_acceptance,object_level_authorization";
const ARGUMENTS = `--seed 1 --max-examples 15 --checks all --exclude-checks ${SKIPPED_CHECKS}
  --generation-database none --suppress-health-check all --request-timeout 60 --no-shrink --no-color`.split(/\s+/);

/** The rows that the run signs in with, each mapped to a decoy that it may destroy instead. */
async function credentialsAndDecoys(edge) {
  const seeded = await Management.signIn(edge);
  const [admin, user] = [await seeded.newAdmin({ roles: ["superuser"] }), await seeded.newUser()];
  const [adminApp, userApp] = [
    await seeded.newClient({ signs_in: "admin" }),
    await seeded.newClient({ signs_in: "user" }),
  ];
  const decoys = {
    [admin.id]: (await seeded.newAdmin()).id,
    [user.id]: (await seeded.newUser()).id,
    [adminApp.id]: (await seeded.newClient()).id,
    [userApp.id]: (await seeded.newClient()).id,
  };
  return {
    token: (await edge.signIn({ ...admin.credentials, ...adminApp.credentials })).access_token,
    userSignIn: { grant_type: "password", ...user.credentials, ...userApp.credentials },
    introspector: (await seeded.newClient({ introspect: true })).credentials,
    lasting: { users: (await seeded.newUser()).id, admins: (await seeded.newAdmin()).id },
    decoys,
  };
}

test("schemathesis finds no server error and no mismatch", async (t) => {
  const unthrottled = { THROTTLE_FAILURES: "1000", THROTTLE_ACCOUNT_FAILURES: "1000" };
  const edge = await edgeForTest(t, { probe: true, settings: unthrottled });
  const folder = await mkdtemp(join(tmpdir(), "edge-auth-schemathesis-"));
  t.after(() => rm(folder, { recursive: true, force: true }));
  const run = { url: edge.url, callsFile: join(folder, "calls.txt"), ...(await credentialsAndDecoys(edge)) };
  const env = {
    ...process.env,
    SCHEMATHESIS_HOOKS: join(import.meta.dirname, "schemathesis_hooks.py"),
    EDGE_AUTH_RUN: JSON.stringify(run),
  };

  const command = ["run", `${edge.url}/security/openapi.json`, ...ARGUMENTS];
  await promisify(execFile)("schemathesis", command, { cwd: folder, env, timeout: 900_000, maxBuffer: 2 ** 26 }).catch(
    (error) => assert.fail(`${error.message}\n${error.stdout}`),
  );

  bodyOf(await edge.call("/security/admin/audit", { token: run.token }));
  assert.equal((await edge.probe.wasmMemory()).instances, 1, "the Wasm module panicked");
  const calls = (await readFile(run.callsFile, "utf8")).trim().split("\n");
  const { paths } = bodyOf(await edge.call("/security/openapi.json"));
  const operations = Object.values(paths).flatMap((methods) =>
    Object.values(methods).map(({ operationId }) => operationId),
  );
  const neverSucceeded = operations.filter((id) => !calls.some((call) => call.startsWith(`${id} 2`)));
  t.diagnostic(`${calls.length} calls; without a success: ${neverSucceeded.join(", ")}`);
  assert.ok(neverSucceeded.length < operations.length / 4, `without a success: ${neverSucceeded}`);
});
