// Runs workerd under callgrind, which counts instructions where the machine has no hardware counters.
import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

export const hasValgrind = () => !spawnSync("valgrind", ["--version"]).error;

// V8 writes code as it runs, hence --smc-check. The wrapper finds its folder from its own path.
const WRAPPER = `#!/bin/sh
folder=$(dirname "$0")
exec valgrind --tool=callgrind --instr-atstart=no --smc-check=all-non-file --log-file="$folder/log" \\
  --vgdb-prefix="$folder/vgdb" --callgrind-out-file="$folder/out" "$(cat "$folder/workerd-path")" "$@"
`;

// With V8's own thresholds, it would still be optimizing after the few requests that there is time for.
const V8_FLAGS = "--invocation-count-for-maglev=100 --invocation-count-for-turbofan=300 --wasm-tiering-budget=100000";

/** While one exists, Miniflare starts workerd under callgrind. It serves one workerd. */
export class Callgrind implements AsyncDisposable {
  readonly #folder: string;
  readonly #usualEnv = { ...process.env };
  #dumps = 0;

  private constructor(folder: string) {
    this.#folder = folder;
  }

  static async start(): Promise<Callgrind> {
    const folder = await mkdtemp(join(tmpdir(), "edge-auth-bench-"));
    const callgrind = new Callgrind(folder);
    await writeFile(
      join(folder, "workerd-path"),
      process.env.MINIFLARE_WORKERD_PATH ?? createRequire(import.meta.url)("workerd").default,
    );
    await writeFile(join(folder, "workerd"), WRAPPER, { mode: 0o755 });
    process.env.MINIFLARE_WORKERD_PATH = join(folder, "workerd");
    process.env.MINIFLARE_WORKERD_V8_FLAGS ??= V8_FLAGS;
    return callgrind;
  }

  async #tell(...command: string[]): Promise<void> {
    await promisify(execFile)("vgdb", [`--vgdb-prefix=${join(this.#folder, "vgdb")}`, ...command]);
  }

  /** Counting is several times slower, so it is off for the start and the warm-up. */
  switchOn(): Promise<void> {
    return this.#tell("instrumentation", "on");
  }

  async #profile(work: () => Promise<void>): Promise<{ file: string; total: number }> {
    await this.#tell("zero");
    await work();
    await this.#tell("dump");
    const file = join(this.#folder, `out.${++this.#dumps}`);
    const total = /^totals: (\d+)/m.exec(await readFile(file, "utf8"));
    assert(total, "callgrind gave no total");
    return { file, total: Number(total[1]) };
  }

  /**
   * The instructions of all threads during `work`: the lower of two runs, because one late compilation can add
   * a tenth. With EDGE_AUTH_CALLGRIND_DIR, keeps that run's profile there.
   */
  async count(name: string, work: () => Promise<void>): Promise<number> {
    const first = await this.#profile(work);
    const second = await this.#profile(work);
    const { file, total } = first.total < second.total ? first : second;
    const kept = process.env.EDGE_AUTH_CALLGRIND_DIR;
    if (kept) {
      await mkdir(kept, { recursive: true });
      await copyFile(file, join(kept, `callgrind.out.${name}`));
    }
    return total;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const name of ["MINIFLARE_WORKERD_PATH", "MINIFLARE_WORKERD_V8_FLAGS"]) {
      if (name in this.#usualEnv) process.env[name] = this.#usualEnv[name];
      else delete process.env[name];
    }
    await rm(this.#folder, { recursive: true, force: true });
  }
}
