import { spawnSync } from "node:child_process";
import { Command, InvalidArgumentError, Option } from "commander";
import { main, SetupError, step } from "../scripts/setup/process.js";
import type { Case, Options, Outcome } from "./case.ts";
import { cost } from "./cases/cost.ts";
import { instructions } from "./cases/instructions.ts";
import { lists } from "./cases/lists.ts";
import { memory } from "./cases/memory.ts";
import { location, quiet } from "./cases/quiet.ts";
import { roundTrips, signIn } from "./cases/sign-in.ts";
import { coldStart, size } from "./cases/start-up.ts";
import { cookie, cors, distant, firstSeen, rules, scale, warm } from "./cases/throughput.ts";
import { buildOption, wholeNumber } from "./options.ts";
import { readPages, report, writePages } from "./report.ts";

const CASES: Record<string, Case> = {
  warm,
  cookie,
  cors,
  rules,
  distant,
  quiet,
  location,
  "first-seen": firstSeen,
  instructions,
  "sign-in": signIn,
  "round-trips": roundTrips,
  size,
  "cold-start": coldStart,
  scale,
  lists,
  memory,
  cost,
};
const NAMES = Object.keys(CASES);
/** `sign-in` signs one account in three times a round, and an account may do so 300 times in 15 minutes. */
const MAX_ROUNDS = 90;

function caseNames(text: string): string[] {
  const names = text.split(",");
  if (names.every((name) => NAMES.includes(name))) return names;
  throw new InvalidArgumentError(`The cases are ${NAMES.join(", ")}.`);
}

const options = new Command("npm run bench --")
  .description(
    "Measures the Worker beside its peers in local workerd. Fails on a wrong answer, not on a missed target.",
  )
  .option("--only <cases>", `comma-separated, of: ${NAMES.join(", ")}`, caseNames)
  .option("--rounds <n>", "turns that each Worker gets", wholeNumber(1, MAX_ROUNDS), 15)
  .option("--seconds <n>", "length of a turn under load", wholeNumber(1, 60), 1)
  .addOption(buildOption)
  .addOption(new Option("--write", "put the results into docs/performance.md and the README").conflicts("only"))
  .parse()
  .opts<Options & { only?: string[]; write?: boolean }>();

await main(async () => {
  if (spawnSync("wrk", ["--version"]).error) {
    throw new SetupError("The benchmark needs wrk. Run: sudo apt-get install wrk (on macOS: brew install wrk)");
  }
  if (options.write) await readPages();
  const outcomes: Outcome[] = [];
  for (const name of options.only ?? NAMES) {
    step(`Measuring ${name}`);
    outcomes.push(await CASES[name]!(options));
  }
  console.log(`\n${report(outcomes, options).join("\n\n")}`);
  if (options.write) await writePages(outcomes, options);
});
