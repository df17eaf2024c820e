import { Command } from "commander";
import { main, SetupError } from "../scripts/setup/process.js";
import { decimal } from "./case.ts";
import { addAccounts, Mint, range } from "./fixtures.ts";
import { harness } from "./harness.ts";
import { buildOption, wholeNumber } from "./options.ts";
import { cacheFillers } from "./soak/caches.ts";
import { Network } from "./soak/network.ts";
import { startFlakyOrigin } from "./soak/origin.ts";
import { Phases } from "./soak/phases.ts";
import { SoakRecord } from "./soak/record.ts";
import { RevokedTokens } from "./soak/revoked.ts";
import { visit } from "./soak/visit.ts";

const ACCOUNTS = 5_000;
const VISITORS = 12;
const ROUTES = JSON.stringify([
  { path: "/public/*", allow: ["guest"] },
  { path: "/*", allow: ["user"], browser: "user", read_ahead: true },
]);

const { seconds, build } = new Command("npm run soak --")
  .description("Runs mixed traffic and faults against the Worker on loopback, and fails on the first broken promise.")
  .option("--seconds <n>", "length of the main run; the flood of revocations comes after", wholeNumber(10, 3600), 300)
  .addOption(buildOption)
  .parse()
  .opts<{ seconds: number; build: string }>();

async function soak(record: SoakRecord): Promise<void> {
  const settings = { ...harness.defaultSecrets(), ROUTES, BROWSER_SIGN_IN: "true" };
  using origin = await startFlakyOrigin(settings.ORIGIN_SECRET, record);
  const edge = await harness.startEdge({ settings, build, originUrl: origin.url, instances: 2, probe: true });
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(() => edge.stop());

  await addAccounts((text) => edge.sql(text), ACCOUNTS);
  const mint = new Mint((await edge.signIn()).access_token, settings.SIGNING_KEY);
  const fillers = await cacheFillers(mint, settings.TOKEN_SECRET);
  const network = new Network(edge.instances, record);
  const world = { network, record, revoked: new RevokedTokens(network, record) };

  let visits = 0;
  async function visitor() {
    for (;;) await visit(world, visits++ % ACCOUNTS);
  }

  async function director() {
    const phases = new Phases(edge, world);
    await phases.crashes(Math.round(0.4 * seconds));
    await phases.steady(Math.round(0.6 * seconds), fillers);
    await phases.overflow(0.1 * seconds, mint, fillers.tokens.length);
    for (const [activity, count] of record.counts) record.check(count > 0, "not exercised", activity);
    record.end();
  }

  // Each task ends by throwing once the record has ended. An error before that is a failure.
  const tasks = [director(), world.revoked.watch(), ...range(VISITORS).map(visitor)];
  await Promise.all(
    tasks.map((task) => task.catch((error: Error) => record.check(false, "unexpected answer", `${error.stack}`))),
  );
}

await main(async () => {
  const record = new SoakRecord();
  await soak(record);
  for (const [activity, count] of record.counts) console.log(`${decimal(count).padStart(9)} ${activity}`);
  if (record.failure) throw new SetupError(`FAILED, ${record.failure}`);
  console.log("Passed.");
});
