// Imports, exports and updates many accounts with the real tool, and prints its time and peak memory.
// Usage: node bench/move.ts [ACCOUNTS]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { hashSync } from "bcryptjs";

const MAIN = join(import.meta.dirname, "../cli/main.ts");
const accounts = Number(process.argv[2] ?? 100_000);
if (!Number.isInteger(accounts) || accounts < 1 || accounts > 1_000_000) throw new Error("Give 1 to 1000000 accounts.");

const folder = mkdtempSync(join(tmpdir(), "edge-auth-move-"));
const options = { cwd: folder, env: { ...process.env, XDG_CONFIG_HOME: folder } };
const NOTE_PEAK = `import { writeFileSync } from "node:fs";
  process.on("exit", () => writeFileSync("peak", String(process.resourceUsage().maxRSS)));`;
// Without a limit, the peak says more about V8's laziness than about what the tool holds.
const NODE_FLAGS = ["--max-old-space-size=128", "--import", `data:text/javascript,${encodeURIComponent(NOTE_PEAK)}`];

/** The tool keeps this process's stderr, so that a terminal shows its progress bar. */
async function tool(line: string, input = ""): Promise<void> {
  const args = [...NODE_FLAGS, MAIN, ...line.split(" ")];
  const started = performance.now();
  const child = spawn(process.execPath, args, { ...options, stdio: ["pipe", "pipe", "inherit"] });
  child.stdin.end(input);
  const [[code], output] = await Promise.all([once(child, "close"), text(child.stdout)]);
  if (code !== 0) throw new Error(`${line} failed: ${output}`);
  if (!/^(import|export)/.test(line)) return;
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const peak = Math.round(Number(readFileSync(join(folder, "peak"), "utf8")) / 1024);
  console.log(`${line}: ${seconds} s, ${peak} MiB\n  ${output.trim()}`);
}

function writeAccounts(name: string, password: string): void {
  const password_hash = hashSync(password, 4);
  const rows = Array.from({ length: accounts }, (_, number) => {
    const id = `${number.toString(16).padStart(8, "0")}-abcd-4000-8000-000000000000`;
    return JSON.stringify({ id, identity: `person-${number}@example.test`, password_hash, status: "active" });
  });
  writeFileSync(join(folder, name), rows.join("\n"));
}

await tool("init");
const dev = spawn(process.execPath, [MAIN, "dev", "--port", "0"], { ...options, stdio: ["ignore", "pipe", "ignore"] });
const closed = once(dev, "close");
try {
  const url = await new Promise<string>((resolve, reject) => {
    let banner = "";
    dev.stdout.on("data", (chunk) => {
      const found = /ready on (http:\S+)\s/i.exec((banner += chunk))?.[1];
      if (found) resolve(found);
    });
    void closed.then(() => reject(new Error('"edge-auth dev" ended. Is the Worker built?')));
  });
  await tool(`login admin --url ${url}`, "dotadmin\nadmin\n");
  writeAccounts("new.jsonl", "first");
  writeAccounts("changed.jsonl", "second");
  await tool("import users new.jsonl --update");
  await tool("export users exported.jsonl");
  await tool("import users exported.jsonl --update");
  await tool("import users changed.jsonl --update");
} finally {
  dev.kill();
  await closed;
  rmSync(folder, { recursive: true, force: true });
}
