// The trail names accounts by id, and people know them by identity.
import { isUuid } from "../api/accounts.ts";
import type { Management } from "../api/management.ts";
import type { Account, Page } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { UsageError } from "../terminal/errors.ts";

/** The page's query as the Worker takes it. */
export async function auditFilter(api: Management, typed: URLSearchParams): Promise<URLSearchParams> {
  const filter = new URLSearchParams(typed);
  for (const name of ["actor", "target"]) {
    const who = filter.get(name)?.trim();
    if (who) filter.set(name, await subjectOf(api, who));
  }
  return filter;
}

async function subjectOf(api: Management, who: string): Promise<string> {
  if (/^(operator$|(client|role|scope):)/.test(who)) return who;
  const [, kind, identity = who] = /^(user|admin):(.+)$/.exec(who) ?? [];
  // An id is not looked up, since its account may be gone.
  if (kind && isUuid(identity)) return who.toLowerCase();

  const holders = (table: string) =>
    api.get<Page<Account>>(`${adminPath(`${table}s`)}?${new URLSearchParams({ identity })}`);
  const [account, another] = (await Promise.all((kind ? [kind] : ["user", "admin"]).map(holders))).flatMap(
    ({ items }) => items,
  );
  if (another) throw new UsageError(`A user and an admin have this identity. Write user:${who} or admin:${who}.`);
  if (!account) throw new UsageError(`No account has the identity "${identity}". For a client, write client:ID.`);
  return `${account.kind}:${account.id}`;
}
