// `user` and `admin`: the same commands on two tables.
import { Option, type Command } from "commander";
import { accountPath, findAccount } from "../api/accounts.ts";
import { connect } from "../api/management.ts";
import type { Account, AccountKind } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { examples, printResult } from "../terminal/output.ts";
import { readSecret } from "../terminal/secret-input.ts";
import {
  apiCommand,
  confirmDeletion,
  deleteCommand,
  names,
  printList,
  printRecord,
  requireChange,
  withListOptions,
  type DeleteOptions,
  type ListOptions,
  type WorkerOptions,
} from "./manage.ts";

interface AccountOptions extends WorkerOptions {
  identity?: string;
  email?: string;
  roles?: string[];
  status?: string;
}

const LIST_FIELDS = ["id", "identity", "status", "roles", "created_at"];
const PASSWORD_HELP = "\nThe password comes from EDGE_AUTH_NEW_PASSWORD, a hidden prompt or stdin.";

export function register(program: Command): void {
  registerKind(program, "user", "ana@example.com");
  registerKind(program, "admin", "ops@example.com");
}

function withAccountOptions(command: Command): Command {
  return command
    .option("--email <address>", 'where its mail goes; "" for its identity')
    .option("--roles <names>", 'all of its roles, comma-separated; "" for none', names)
    .addOption(new Option("--status <status>", "only active ones sign in").choices(["active", "pending", "inactive"]));
}

// Not EDGE_AUTH_PASSWORD: a script's own password must never become somebody else's.
function readNewPassword(identity: string): Promise<string> {
  return readSecret({ label: `New password for ${identity}`, env: "EDGE_AUTH_NEW_PASSWORD", confirm: true });
}

function registerKind(program: Command, kind: AccountKind, someone: string): void {
  const collection = adminPath(`${kind}s`);
  const sample = (verb: string, rest = "") => `edge-auth ${kind} ${verb} ${someone} ${rest}`.trimEnd();
  const group = program
    .command(kind)
    .description(`manage ${kind}s`)
    .addHelpText("after", "\nAn <account> is an identity or an id.")
    .addHelpText("after", examples(sample("create"), sample("update", "--status inactive")));

  async function open(account: string, options: WorkerOptions) {
    const api = connect(options);
    return { api, found: await findAccount(api, kind, account) };
  }

  withListOptions(apiCommand(group, "list", `list ${kind}s`, `edge-auth ${kind} list --search a`))
    .option("--search <prefix>", "only identities that begin so")
    .action((options: ListOptions & { search?: string }) =>
      printList(options, collection, { search: options.search }, LIST_FIELDS),
    );

  apiCommand(group, "show <account>", `show one ${kind}`, sample("show")).action(
    async (account: string, options: WorkerOptions) => printRecord((await open(account, options)).found),
  );

  withAccountOptions(
    apiCommand(group, "create <identity>", `add one; active with the role "${kind}" by default`, sample("create")),
  )
    .addHelpText("after", PASSWORD_HELP)
    .action(async (identity: string, { email, roles, status, ...options }: AccountOptions) => {
      const api = connect(options);
      const password = await readNewPassword(identity);
      printRecord(
        await api.post<Account>(collection, { identity, password, email: email || undefined, roles, status }),
      );
    });

  withAccountOptions(
    apiCommand(
      group,
      "update <account>",
      "change identity, email, roles or status",
      sample("update", "--status inactive"),
    ),
  )
    .option("--identity <identity>", "the new identity")
    .action(async (account: string, { identity, email, roles, status, ...options }: AccountOptions) => {
      const changes = requireChange({ identity, email: email === "" ? null : email, roles, status });
      const { api, found } = await open(account, options);
      printRecord(await api.patch<Account>(accountPath(found), changes));
    });

  apiCommand(group, "password <account>", "set a new password, which ends the account's sessions", sample("password"))
    .addHelpText("after", PASSWORD_HELP)
    .action(async (account: string, options: WorkerOptions) => {
      const { api, found } = await open(account, options);
      const changed = await api.patch<Account>(accountPath(found), { password: await readNewPassword(found.identity) });
      printResult(changed, `Changed the password of ${found.identity} and ended its sessions.`);
    });

  apiCommand(group, "unlock <account>", "clear the account's failed sign-ins", sample("unlock")).action(
    async (account: string, options: WorkerOptions) => {
      const { api, found } = await open(account, options);
      await api.delete(accountPath(found, "throttle"));
      printResult({ unlocked: found.id }, `Cleared the failed sign-ins of ${found.identity}.`);
    },
  );

  apiCommand(
    group,
    "clear-factors <account>",
    "remove its second factors, and end its sessions",
    sample("clear-factors"),
  )
    .option("-y, --yes", "do not ask first")
    .action(async (account: string, options: DeleteOptions) => {
      const { api, found } = await open(account, options);
      await confirmDeletion(`the second factors of ${found.identity}`, options);
      await api.delete(accountPath(found, "factors"));
      printResult({ cleared: found.id }, `Removed the second factors of ${found.identity} and ended its sessions.`);
    });

  deleteCommand(group, "<account>", "delete the account and end its sessions", sample("delete")).action(
    async (account: string, options: DeleteOptions) => {
      const { api, found } = await open(account, options);
      await confirmDeletion(`the ${kind} ${found.identity}`, options);
      await api.delete(accountPath(found));
      printResult({ deleted: found.id }, `Deleted the ${kind} ${found.identity}.`);
    },
  );
}
