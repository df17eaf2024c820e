import { CliError } from "../terminal/errors.ts";
import { printable } from "../terminal/output.ts";
import { ApiError } from "./http.ts";
import type { Management } from "./management.ts";
import type { Account, AccountKind } from "./types.ts";
import { adminPath } from "./url.ts";

export function isUuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}

/** The Worker's rule for which identities are the same. */
export function identityKey(identity: string): string {
  return identity.trim().normalize("NFC").toLowerCase().normalize("NFC");
}

export function accountPath({ kind, id }: Pick<Account, "kind" | "id">, ...below: string[]): string {
  return adminPath(`${kind}s`, id, ...below);
}

/** By id first, so that nobody can stand in for an account by taking its id as their identity. */
export async function findAccount(api: Management, kind: AccountKind, idOrIdentity: string): Promise<Account> {
  if (isUuid(idOrIdentity)) {
    try {
      return await api.get(accountPath({ kind, id: idOrIdentity.toLowerCase() }));
    } catch (error) {
      if (!(error instanceof ApiError && error.status === 404)) throw error;
    }
  }
  const key = identityKey(idOrIdentity);
  if (key !== "") {
    for await (const account of api.list<Account>(adminPath(`${kind}s`), { search: idOrIdentity.trim() })) {
      if (identityKey(account.identity) === key) return account;
    }
  }
  throw new CliError(`There is no ${kind} "${printable(idOrIdentity)}".`);
}
