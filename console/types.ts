// What the Worker and the tool answer. Times are Unix seconds.
import type { Role, Scope } from "../cli/api/types.ts";

export type * from "../cli/api/types.ts";
export type * from "../cli/console/session.ts";
export type * from "../cli/worker/rule-types.ts";

/** A role, or without a kind a scope. */
export type CatalogEntry = Scope & Partial<Role>;
