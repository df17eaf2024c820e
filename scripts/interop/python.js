import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { probe, run, step } from "../setup/process.js";
import { cacheDirectory } from "../setup/toolchain.js";

/**
 * Makes a virtual environment once for each Python and set of requirements.
 * @param {string[]} requirementFiles
 * @returns {Promise<string>} its bin folder
 */
export async function pythonPrograms(requirementFiles) {
  const hash = createHash("sha256").update(probe("python3", ["-VV"]) ?? "");
  for (const file of requirementFiles) hash.update(readFileSync(file));
  const folder = join(cacheDirectory, `python-${hash.digest("hex").slice(0, 16)}`);
  const programs = join(folder, "bin");
  const complete = join(folder, ".complete");
  if (existsSync(complete)) return programs;

  step(`Installing Python packages into ${folder}`);
  await run("python3", ["-m", "venv", "--clear", folder]);
  const requirements = requirementFiles.flatMap((file) => ["--requirement", file]);
  await run(join(programs, "pip"), ["install", "--quiet", "--disable-pip-version-check", ...requirements]);
  writeFileSync(complete, "");
  return programs;
}
