// The command line: its commands, and how their failures are reported.
import { Command, CommanderError } from "commander";
import * as accounts from "./commands/accounts.ts";
import * as audit from "./commands/audit.ts";
import * as client from "./commands/client.ts";
import * as webConsole from "./commands/console.ts";
import * as deploy from "./commands/deploy.ts";
import * as dev from "./commands/dev.ts";
import * as doctor from "./commands/doctor.ts";
import * as exportFile from "./commands/export.ts";
import * as importFile from "./commands/import.ts";
import * as init from "./commands/init.ts";
import * as keys from "./commands/keys.ts";
import * as login from "./commands/login.ts";
import * as recover from "./commands/recover.ts";
import * as roles from "./commands/roles.ts";
import * as routes from "./commands/routes.ts";
import * as session from "./commands/session.ts";
import { releaseRuntimes } from "./local/runtime.ts";
import { version } from "./project/package.ts";
import { CliError, EXIT_FAILURE, EXIT_USAGE, messageOf } from "./terminal/errors.ts";
import { examples, printError, useJson } from "./terminal/output.ts";

const COMMANDS = {
  "Running the Worker:": [init, dev, deploy, doctor, routes, keys, recover, exportFile],
  "Managing it over its API:": [login, webConsole, accounts, client, roles, session, audit, importFile],
};

function createProgram(): Command {
  const program = new Command("edge-auth")
    .description("Set up, deploy and manage the edge-auth Worker.")
    .version(version)
    .option("--json", "print the result as JSON")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .exitOverride()
    .on("option:json", () => useJson(true))
    .addHelpText(
      "after",
      examples(
        "edge-auth init --origin https://origin.example.com --url https://api.example.com",
        "edge-auth dev",
        "edge-auth deploy",
        "edge-auth help deploy",
      ),
    );
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const command of commands) command.register(program);
  }
  return program;
}

/** Prints the error and gives the exit code. */
function report(error: unknown): number {
  if (!(error instanceof CommanderError)) {
    printError(messageOf(error));
    return error instanceof CliError ? error.exitCode : EXIT_FAILURE;
  }
  if (error.exitCode === 0) return 0;
  if (error.code !== "commander.help") {
    // A stray argument or the value of an unknown option may be a password.
    const message = error.message
      .replace(/^error: /, "")
      .replace(/^(unknown option '(?:--[^=']*(?==)|-[^-])).*/s, "$1'")
      .replace(/^(too many arguments.*?but got \d+).*/s, "$1.");
    printError(`${message}\nAdd --help to see the usage.`);
  }
  return EXIT_USAGE;
}

/** A command that serves, such as `dev`, goes on after this returns. */
export async function run(args: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = report(error);
  } finally {
    await releaseRuntimes();
  }
}
