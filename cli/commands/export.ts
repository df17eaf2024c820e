import { Argument, type Command } from "commander";
import { checkDestination, writeExport } from "../export/destination.ts";
import { countRows, readPages } from "../export/rows.ts";
import { TABLES, type Table } from "../import/columns.ts";
import { startProgress } from "../import/progress.ts";
import { type InstallOptions, addInstallOptions, openInstall } from "../install/open.ts";
import { examples, printable, printNote, printResult } from "../terminal/output.ts";

async function run(table: Table, path: string | undefined, options: InstallOptions): Promise<void> {
  checkDestination(path);
  const install = await openInstall(options);
  const progress = startProgress(await countRows(install, table));
  let exported = 0;
  let selfRegistered = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const { rows, leftOut } of readPages(install, table)) {
      // JSON leaves some characters as they are that a terminal acts on, or that end a line for other readers.
      yield rows.map((row) => `${printable(JSON.stringify(row))}\n`).join("");
      exported += rows.length;
      selfRegistered += leftOut;
      progress.advance(rows.length + leftOut);
    }
  }
  await writeExport(lines(), path).finally(progress.stop);

  if (table !== "clients")
    printNote("Second factors are not exported. Where this is imported, a password alone opens each account.");
  const summary = `Exported ${exported} ${table} from ${install.label}`;
  const result = { exported, file: path, left_out: selfRegistered || undefined };
  if (path === undefined) printNote(`${summary}.`);
  else printResult(result, `${summary} to ${path}. It holds hashes: delete it after use.`);
  if (selfRegistered > 0) {
    printNote(`Left out ${selfRegistered} that registered themselves. Such an app registers again where it is used.`);
  }
}

export function register(program: Command): void {
  const command = program
    .command("export")
    .description("write out accounts or clients with their ids and hashes, as import reads them")
    .addArgument(new Argument("<table>", "what to export").choices(TABLES))
    .argument("[file]", "a new file for the JSON Lines (default: stdout)");
  addInstallOptions(command)
    .addHelpText(
      "after",
      examples("edge-auth export users users.jsonl --remote", "edge-auth export clients | jq .client_id"),
    )
    .action(run);
}
