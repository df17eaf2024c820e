import { InvalidArgumentError, type Command } from "commander";
import { findAccount, isUuid } from "../api/accounts.ts";
import { connect } from "../api/management.ts";
import { parseTime } from "../api/time.ts";
import type { AccountKind } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { apiCommand, printList, withListOptions, type ListOptions } from "./manage.ts";

interface AuditOptions extends ListOptions {
  action?: string;
  actor?: string;
  target?: string;
  address?: string;
  since?: number;
  until?: number;
}

const LIST_FIELDS = ["at", "action", "actor", "target", "address", "count", "detail"];
const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

export function register(program: Command): void {
  const samples = [
    "edge-auth audit --action sign_in_failed --since 24h",
    "edge-auth audit --target user:ana@example.com",
  ];
  withListOptions(apiCommand(program, "audit", "read the audit trail, newest first", ...samples))
    .option("--action <name>", "such as sign_in, token_reuse or user_deleted")
    .option("--actor <who>", "user:ACCOUNT, admin:ACCOUNT, client:ID or operator")
    .option("--target <what>", "user:ACCOUNT, admin:ACCOUNT, client:ID, role:NAME or scope:NAME")
    .option("--address <ip>", "where the request came from")
    .option("--since <time>", "ISO 8601 (UTC unless it has a zone), or an age: 30m, 24h, 7d", timeOrAge)
    .option("--until <time>", "the same", timeOrAge)
    .action(async (options: AuditOptions) => {
      const { action, address, since, until } = options;
      const actor = await withAccountId(options.actor, options);
      const target = await withAccountId(options.target, options);
      await printList(options, adminPath("audit"), { action, actor, target, address, since, until }, LIST_FIELDS);
    });
}

function timeOrAge(text: string): number {
  const [, amount, unit = ""] = /^(\d+)([smhd])$/.exec(text) ?? [];
  const time = amount ? Math.floor(Date.now() / 1000) - Number(amount) * SECONDS_IN[unit]! : parseTime(text);
  if (time === undefined) throw new InvalidArgumentError("Write it as 2024-01-31, 2024-01-31T14:30:00Z or 24h.");
  return Math.max(time, 0);
}

/** The trail names accounts by id. An id is not looked up, since its account may be gone. */
async function withAccountId(subject: string | undefined, options: AuditOptions): Promise<string | undefined> {
  const [, kind, account = ""] = /^(user|admin):(.+)$/.exec(subject ?? "") ?? [];
  if (!kind) return subject;
  const id = isUuid(account)
    ? account.toLowerCase()
    : (await findAccount(connect(options), kind as AccountKind, account)).id;
  return `${kind}:${id}`;
}
