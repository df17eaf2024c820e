import type { Command } from "commander";
import { formatTime } from "../api/time.ts";
import { type Step, takeNextStep } from "../install/key-rotation.ts";
import { type InstallOptions, addInstallOptions, openInstall } from "../install/open.ts";
import { parseHttpUrl } from "../network/http.ts";
import { examples, printResult } from "../terminal/output.ts";

const DONE: Record<Step, string> = {
  publish: "Step 1 of 3, publish: verifiers can fetch the new key. The old one still signs.",
  switch: "Step 2 of 3, switch: the new key signs. Tokens of the old one still pass.",
  retire: "Step 3 of 3, retire: the old key is gone.",
};

async function rotate(options: InstallOptions & { force?: boolean }): Promise<void> {
  if (options.url !== undefined) parseHttpUrl("--url", options.url);
  const install = await openInstall(options);
  const progress = await takeNextStep(install, { force: options.force === true });
  const { done, kid, next, not_before: notBefore } = progress;
  printResult(progress, [
    `Rotating to the key ${kid} in ${install.label}`,
    DONE[done],
    notBefore === null ? "The rotation is complete." : `To ${next}, run this again after ${formatTime(notBefore)}.`,
  ]);
}

export function register(program: Command): void {
  const command = program
    .command("keys")
    .description("manage the signing key")
    .command("rotate")
    .description("take the next step of a rotation: publish, switch, retire")
    .option("--force", "do not wait; for a key that has leaked")
    .option("--url <url>", "with --remote, where to read the published keys (default: ISSUER)");
  addInstallOptions(command)
    .addHelpText("after", examples("edge-auth keys rotate --remote", "edge-auth keys rotate --remote --force"))
    .action(rotate);
}
