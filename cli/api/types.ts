// The API's types: the generated ones, and what the OpenAPI document leaves untyped. The console's page uses them too.
import type { ReportedWarning, Rule } from "../worker/rule-types.ts";
import type { Account, AccountPage, Settings } from "./schema.ts";

export type {
  Account,
  AuditEvent,
  Caller,
  Client,
  Health,
  ImportReport,
  RecoveryCodes,
  Role,
  Scope,
  Session as LoginSession,
  SignInCount,
  SignInCounts,
  TotpOffer,
} from "./schema.ts";

export type AccountKind = Account["kind"];

/** The document has one such schema for each list. */
export type Page<Item> = Omit<AccountPage, "items"> & { items: Item[] };

export interface RunningSettings extends Settings {
  routes: Rule[];
  resources: string[];
  doubts: ReportedWarning[];
  features: Record<string, boolean>;
}
