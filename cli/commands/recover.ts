import type { Command } from "commander";
import { storedSecrets } from "../install/client-secrets.ts";
import type { Install } from "../install/install.ts";
import { type InstallOptions, addInstallOptions, openInstall } from "../install/open.ts";
import { askSuperuserSql } from "../install/superuser.ts";
import { CliError } from "../terminal/errors.ts";
import { examples, printResult } from "../terminal/output.ts";
import { newClient } from "../worker/functions.ts";

async function addAdminClient(install: Install, id: string): Promise<string> {
  const client = await newClient(id, "admin");
  await install.execute(client.sql);
  const secret = (await storedSecrets(install, { [id]: client }))[id];
  if (!secret)
    throw new CliError(`The client ${id} exists already. Give --new-client another id. Nothing was changed.`);
  return secret;
}

async function recover(identity: string, options: InstallOptions & { newClient?: string }): Promise<void> {
  const install = await openInstall(options);
  const sql = await askSuperuserSql(identity, { deployed: options.remote === true });
  const id = options.newClient;
  const client = id === undefined ? null : { id, secret: await addAdminClient(install, id) };
  await install.execute(sql);
  printResult({ superuser: identity, client }, [
    `${identity} is an active superuser with the new password and no second factor, in ${install.label}.`,
    ...(client ? [`Secret of the client ${client.id}, not shown again: ${client.secret}`] : []),
  ]);
}

export function register(program: Command): void {
  const command = program
    .command("recover")
    .description("get back in: reset an admin to a superuser with a new password, or create one")
    .argument("<identity>", "the admin; the password comes from a prompt, stdin or EDGE_AUTH_PASSWORD")
    .option("--new-client <id>", "also create a client that signs in admins, if its secret is lost too");
  addInstallOptions(command)
    .addHelpText(
      "after",
      examples("edge-auth recover admin --remote", "edge-auth recover admin --remote --new-client rescue"),
    )
    .action(recover);
}
