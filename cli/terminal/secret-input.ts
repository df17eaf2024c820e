// Secrets are never arguments, which other users and the shell's history can read.
import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { CliError, EXIT_INTERRUPTED, UsageError } from "./errors.ts";
import { printable } from "./output.ts";

export interface SecretSource {
  /** What to ask for, such as "Password for admin". */
  label: string;
  /** The environment variable that may hold it. */
  env: string;
  /** Ask twice at a prompt; for a secret that is being chosen. */
  confirm?: boolean;
}

function promptHidden(label: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  process.stderr.write(`${label}: `);
  return new Promise<string>((resolve, reject) => {
    terminal.once("line", resolve);
    terminal.once("close", () => reject(new CliError("Cancelled.", EXIT_INTERRUPTED)));
  }).finally(() => {
    terminal.close();
    process.stderr.write("\n");
  });
}

let pipedLines: Promise<string[]> | undefined;

async function readPipedLines(): Promise<string[]> {
  const bytes = Buffer.concat(await process.stdin.toArray());
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).split(/\r?\n/);
  } catch {
    throw new UsageError("Standard input is not UTF-8 text.");
  }
}

/** From the environment, else a hidden prompt, else the next line of stdin. Never trimmed. */
export async function readSecret({ label, env, confirm = false }: SecretSource): Promise<string> {
  const preset = process.env[env];
  if (preset) return preset;

  let secret: string | undefined;
  if (process.stdin.isTTY) {
    secret = await promptHidden(printable(label));
    if (secret && confirm && secret !== (await promptHidden("Once more"))) {
      throw new CliError("The two entries differ. Nothing was changed.");
    }
  } else {
    pipedLines ??= readPipedLines();
    secret = (await pipedLines).shift();
  }
  if (!secret) {
    throw new UsageError(`${label}: none given. Type it at the prompt, pipe it in, or set ${env}.`);
  }
  return secret;
}
