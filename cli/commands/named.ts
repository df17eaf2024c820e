// `list` and `delete` for what the API addresses by name: clients, roles and scopes.
import type { Command } from "commander";
import { connect } from "../api/management.ts";
import { adminPath } from "../api/url.ts";
import { printResult } from "../terminal/output.ts";
import {
  apiCommand,
  confirmDeletion,
  deleteCommand,
  printList,
  withListOptions,
  type DeleteOptions,
  type ListOptions,
} from "./manage.ts";

export function addList(group: Command, fields: string[]): void {
  const noun = group.name();
  withListOptions(apiCommand(group, "list", `list ${noun}s`, `edge-auth ${noun} list`))
    .option("--search <prefix>", `only ${noun}s that begin so`)
    .action((options: ListOptions & { search?: string }) =>
      printList(options, adminPath(`${noun}s`), { search: options.search }, fields),
    );
}

export function addDelete(group: Command, argument: string, description: string, sampleName: string): void {
  const noun = group.name();
  deleteCommand(group, argument, description, `edge-auth ${noun} delete ${sampleName}`).action(
    async (name: string, options: DeleteOptions) => {
      const api = connect(options);
      await confirmDeletion(`the ${noun} ${name}`, options);
      await api.delete(adminPath(`${noun}s`, name));
      printResult({ deleted: name }, `Deleted the ${noun} ${name}.`);
    },
  );
}
