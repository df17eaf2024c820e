// doctor and the warnings of the real Worker.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { checkHealth } from "../../cli/doctor/health.ts";
import { localState, prepareFiles } from "../../cli/local/state.ts";
import { loadProject } from "../../cli/project/config.ts";
import { edgeForFile, withNumbers } from "../support/fixtures.js";
import { newOperator } from "./operator.js";

const edge = await edgeForFile();

test("a request without the visitor's address is a warning, and the other checks still run", async (t) => {
  assert.equal((await checkHealth({ url: edge.entryUrl })).status, "ok");
  const operator = newOperator(t);
  await operator.json(["init"]);
  prepareFiles(localState(await loadProject(join(operator.folder, "wrangler.toml"))));
  const { checks } = JSON.parse((await operator.run(["doctor", "--json", "--url", edge.url])).stdout);
  assert.deepEqual([checks.health.status, checks.published_keys.status], ["warning", "ok"]);
  assert.match(checks.health.messages.join("\n"), /Remove visitor IP headers/);
});

test("a revocation log that overflows is a warning", async () => {
  await edge.sql(
    `${withNumbers(50_001)} INSERT INTO revocations (subject, expires_at) SELECT 's:' || n, unixepoch() + 3600 FROM numbers`,
  );
  // The Worker does not count again at once.
  await edge.restart();
  const { status, messages } = await checkHealth({ url: edge.entryUrl });
  assert.equal(status, "warning");
  assert.match(messages.join("\n"), /^The revocation log has more than 50,000.*ACCESS_TOKEN_TTL\.$/);
});
