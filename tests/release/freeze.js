// Records what the build in this checkout stores and answers, as tests/release/NAME, where the tests find it.
// Run it on the commit that is released: npx node tests/release/freeze.js NAME
// A release with a new stored format first adds it to populate-features.js and features.test.js.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bodyOf } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { ROOT } from "../support/miniflare-workers.js";
import { Clock } from "./clock.js";
import { startFeatureSite } from "./feature-site.js";
import { writeFixture } from "./fixture.js";
import { featureAnswersOf } from "./observe-features.js";
import { answersOf, operationsOf, varsOf } from "./observe.js";
import { FEATURE_SETTINGS, populateFeatures } from "./populate-features.js";
import { populate, SETTINGS } from "./populate.js";
import { dump } from "./storage.js";

function initialConfig() {
  const site = mkdtempSync(join(tmpdir(), "edge-auth-freeze-"));
  mkdirSync(join(site, "node_modules"));
  symlinkSync(ROOT, join(site, "node_modules", "edge-auth"));
  const init = ["init", "--origin", "https://origin.example.com", "--url", "https://api.example.com"];
  execFileSync(process.execPath, [join(ROOT, "cli", "main.ts"), ...init], { cwd: site });
  const text = readFileSync(join(site, "wrangler.toml"), "utf8");
  rmSync(site, { recursive: true });
  return text;
}

/** A later release may send a header that this one did not. */
function withoutAbsentHeaders({ headers, ...answer }) {
  return {
    ...answer,
    headers: headers && Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== null)),
  };
}

async function freeze(folder, edge, { settings, fill, observe }) {
  try {
    const clock = new Clock(edge);
    const held = await fill(edge, clock);
    await edge.probe.untilSettled();
    // The signing key is not kept, so to later releases it is a retired one.
    const VERIFY_KEYS = JSON.stringify(bodyOf(await edge.call("/.well-known/jwks.json")));
    const storage = { frozenAt: clock.now(), settings: { ...settings, VERIFY_KEYS }, ...(await dump(edge)) };
    const operations = operationsOf(bodyOf(await edge.call("/security/openapi.json")));
    const answers = (await observe(edge, held)).map(withoutAbsentHeaders);
    writeFixture(folder, { storage, held, operations, answers });
  } finally {
    await edge.stop();
  }
}

const [name] = process.argv.slice(2);
if (!name) throw new Error("Name the release: npx node tests/release/freeze.js NAME");
const folder = join(import.meta.dirname, name);
mkdirSync(folder);
writeFileSync(join(folder, "wrangler.toml"), initialConfig());
const vars = await varsOf(folder);

const plain = await startEdge({ probe: true, settings: { ...vars, ...SETTINGS } });
await freeze(folder, plain, { settings: SETTINGS, fill: populate, observe: answersOf });

const full = await startFeatureSite({ settings: { ...vars, ...FEATURE_SETTINGS } });
await freeze(join(folder, "features"), full, {
  settings: FEATURE_SETTINGS,
  fill: populateFeatures,
  observe: featureAnswersOf,
});
