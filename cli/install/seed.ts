import { readFileSync } from "node:fs";
import { packagePath } from "../project/package.ts";

export function seedSql(name: "base" | "development" | "demo"): string {
  return readFileSync(packagePath("seed", `${name}.sql`), "utf8");
}

/** What seed/base.sql creates. */
export const BASE_CATALOG = { roles: ["superuser", "admin", "user", "guest"], scopes: ["api"] };

/** What seed/development.sql creates. A stock Dotkernel site has the same, so an import can bring them too. */
export const DEVELOPMENT = {
  user: { name: "test@dotkernel.com", secret: "dotkernel" },
  admin: { name: "admin", secret: "dotadmin" },
  userClient: { name: "frontend", secret: "frontend" },
  adminClient: { name: "admin", secret: "admin" },
};
