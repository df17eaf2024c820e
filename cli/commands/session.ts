import type { Command } from "commander";
import { accountPath, findAccount } from "../api/accounts.ts";
import { connect } from "../api/management.ts";
import { UsageError } from "../terminal/errors.ts";
import { examples, printResult } from "../terminal/output.ts";
import { apiCommand, printList, withListOptions, type ListOptions, type WorkerOptions } from "./manage.ts";

interface OwnerOptions extends WorkerOptions {
  admin?: boolean;
}

const LIST_FIELDS = ["id", "client_id", "address", "created_at", "refreshed_at", "expires_at", "current"];
const LIST_SAMPLE = "edge-auth session list ana@example.com";
const END_SAMPLE = "edge-auth session end ana@example.com --all";

export function register(program: Command): void {
  const group = program
    .command("session")
    .description("list and end login sessions")
    .addHelpText("after", examples(LIST_SAMPLE, END_SAMPLE));

  withListOptions(apiCommand(group, "list <account>", "list where an account is signed in", LIST_SAMPLE))
    .option("--admin", "the account is an admin, not a user")
    .action(async (account: string, options: OwnerOptions & ListOptions) => {
      await printList(options, accountPath(await findOwner(account, options), "sessions"), {}, LIST_FIELDS);
    });

  apiCommand(group, "end <account> [session]", "end one session, or all of the account's", END_SAMPLE)
    .option("--admin", "the account is an admin, not a user")
    .option("--all", "end all of them")
    .action(end);
}

function findOwner(account: string, options: OwnerOptions) {
  return findAccount(connect(options), options.admin ? "admin" : "user", account);
}

async function end(
  account: string,
  session: string | undefined,
  options: OwnerOptions & { all?: boolean },
): Promise<void> {
  if ((session === undefined) === !options.all) throw new UsageError("Give either a session's id or --all.");
  const owner = await findOwner(account, options);
  const below = session === undefined ? [] : [session];
  await connect(options).delete(accountPath(owner, "sessions", ...below));
  printResult(
    { account: owner.id, ended: session ?? "all" },
    `Ended ${session === undefined ? "every session" : `the session ${session}`} of ${owner.identity}.`,
  );
}
