// What the Worker and the tool answer. Times are Unix seconds.
import type { ReportedWarning, Rule } from "../cli/worker/rule-types.ts";

export type * from "../cli/worker/rule-types.ts";

export type AccountKind = "user" | "admin";

export interface Page<Item> {
  items: Item[];
  next_cursor?: string | null;
}

export interface Account {
  id: string;
  kind: AccountKind;
  identity: string;
  email?: string;
  roles: string[];
  status: "active" | "pending" | "inactive";
  factors?: string[];
  created_at: number;
  updated_at: number;
}

export interface LoginSession {
  id: string;
  client_id: string;
  address: string;
  device?: string;
  created_at: number;
  refreshed_at: number;
  current: boolean;
}

export interface Client {
  id: string;
  name: string;
  signs_in: AccountKind | null;
  public: boolean;
  password_grant: boolean;
  client_credentials: boolean;
  introspect: boolean;
  manage_users: boolean;
  manage_admins: boolean;
  revoked: boolean;
  third_party?: boolean;
  registration?: "metadata" | "dynamic";
  roles: string[];
  scopes: string[];
  default_scopes: string[];
  redirect_uris: string[];
  post_logout_redirect_uris: string[];
  previous_secret_expires_at: number | null;
  created_at: number;
  /** Only in the answer that generated it. */
  secret?: string;
}

/** A role, or without a kind a scope. */
export interface CatalogEntry {
  name: string;
  kind?: AccountKind | "client";
  description: string;
}

export interface AuditEvent {
  id: number;
  at: number;
  action: string;
  actor: string | null;
  actor_identity?: string;
  target: string | null;
  target_identity?: string;
  address: string | null;
  detail: Record<string, unknown> | null;
  count: number;
}

export interface Count {
  at: number;
  sign_ins: number;
  failures: number;
}

export interface RunningSettings {
  routes: Rule[];
  doubts: ReportedWarning[];
  features: Record<string, boolean>;
}

export interface ConsoleSession {
  url: string;
  account: Account & { client_id: string };
  /** The sections that this admin may read. */
  may: string[];
}
