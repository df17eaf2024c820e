// `role` and `scope`: the names that ROUTES, accounts and clients refer to.
import { Option, type Command } from "commander";
import { connect } from "../api/management.ts";
import { adminPath } from "../api/url.ts";
import { examples } from "../terminal/output.ts";
import { apiCommand, printRecord, requireChange, type WorkerOptions } from "./manage.ts";
import { addDelete, addList } from "./named.ts";

interface NameOptions extends WorkerOptions {
  kind?: string;
  description?: string;
}

export function register(program: Command): void {
  const kind = new Option("--kind <kind>", "who can hold it").choices(["user", "admin", "client"]);
  const createRole = registerNoun(program, "role", ["name", "kind", "description"], "editor", "--kind user");
  createRole.addOption(kind.makeOptionMandatory());
  registerNoun(program, "scope", ["name", "description"], "reports", '--description "Read reports."');
}

/** Gives back the `create` command. */
function registerNoun(program: Command, noun: string, fields: string[], name: string, createOptions: string): Command {
  const createSample = `edge-auth ${noun} create ${name} ${createOptions}`;
  const group = program.command(noun).description(`manage ${noun}s`).addHelpText("after", examples(createSample));
  addList(group, fields);

  const create = apiCommand(group, "create <name>", `add a ${noun}`, createSample)
    .option("--description <text>", "what it is for")
    .action(async (newName: string, { kind, description, ...options }: NameOptions) => {
      printRecord(await connect(options).post(adminPath(`${noun}s`), { name: newName, kind, description }));
    });

  apiCommand(
    group,
    "update <name>",
    "change the description",
    `edge-auth ${noun} update ${name} --description "Unused."`,
  )
    .option("--description <text>", "what it is for")
    .action(async (existing: string, { description, ...options }: NameOptions) => {
      const changes = requireChange({ description });
      printRecord(await connect(options).patch(adminPath(`${noun}s`, existing), changes));
    });

  addDelete(group, "<name>", `delete a ${noun} that is not in use`, name);
  return create;
}
