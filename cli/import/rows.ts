// Builds the rows of the import endpoint from a file's fields.
import type { Fields, Format, Table } from "./columns.ts";
import { RowProblem } from "./problems.ts";
import { isNull, readChoice, readFlag, readHash, readName, readNames, readTime, readUris, readUuid } from "./values.ts";

export interface ImportRow {
  id?: string;
  identity?: string;
  [field: string]: unknown;
}

const STATUSES = ["active", "pending", "inactive", "deleted"];
export const CLIENT_FLAGS = [
  "revoked",
  "client_credentials",
  "introspect",
  "manage_users",
  "manage_admins",
  "public",
  "third_party",
];
export const CLIENT_URIS = ["redirect_uris", "post_logout_redirect_uris"];
const CLIENT_LISTS = ["roles", "scopes", "default_scopes"];

export function buildRow(table: Table, fields: Fields, format: Format): ImportRow | "deleted" {
  return table === "clients" ? clientRow(fields, format) : accountRow(fields, format);
}

function accountRow(fields: Fields, format: Format): ImportRow | "deleted" {
  // A row that names nobody, such as a spreadsheet's total, must not pass for a deleted account.
  if (isNull(fields.identity) && !isNull(fields.id)) readUuid(fields.id);
  if (readFlag("isDeleted", fields.isDeleted)) return "deleted";
  // An empty status is refused rather than taken for active.
  const status = "status" in fields ? readChoice("status", fields.status, STATUSES) : undefined;
  if (status === "deleted") return "deleted";

  const row: ImportRow = {
    identity: readName("identity", fields.identity, format),
    password_hash: readHash("password", fields.password),
  };
  // Without the column, an update must not activate anyone.
  if (status !== undefined) row.status = status;
  if (!isNull(fields.id)) row.id = readUuid(fields.id);
  if ("email" in fields) row.email = isNull(fields.email) ? null : readName("email", fields.email, format);
  // An account that had no roles must not gain the default one.
  if ("roles" in fields) row.roles = readNames("roles", fields.roles);
  if (!isNull(fields.created)) row.created_at = readTime("created", fields.created);
  return row;
}

/** The id alone if there is one: the identity may have passed to someone else. */
export function deletionRow(fields: Fields, format: Format): ImportRow {
  if (!isNull(fields.id)) return { id: readUuid(fields.id), status: "deleted" };
  return { identity: readName("identity", fields.identity, format), status: "deleted" };
}

function clientRow(fields: Fields, format: Format): ImportRow {
  const row: ImportRow = { id: clientId(fields, format) };
  for (const flag of CLIENT_FLAGS) if (flag in fields) row[flag] = readFlag(flag, fields[flag]);
  for (const list of CLIENT_LISTS) if (list in fields) row[list] = readNames(list, fields[list]);
  for (const list of CLIENT_URIS) if (list in fields) row[list] = readUris(list, fields[list]);
  if (!(row.public && isNull(fields.secret))) row.secret_hash = readHash("secret", fields.secret);
  // These two have defaults that depend on the client, so an empty cell leaves them to the Worker.
  if (!isNull(fields.password_grant)) row.password_grant = readFlag("password_grant", fields.password_grant);
  const isWord = format === "json" && typeof fields.display_name === "string" && fields.display_name.trim() !== "";
  if (isWord || !isNull(fields.display_name)) row.name = readName("display_name", fields.display_name, format);
  if ("signs_in" in fields) {
    const kind = isNull(fields.signs_in) ? "none" : readChoice("signs_in", fields.signs_in, ["user", "admin", "none"]);
    row.signs_in = kind === "none" ? null : kind;
  }
  return row;
}

/** In Dotkernel, `name` is what apps send as client_id, and `id` is a row number. */
function clientId(fields: Fields, format: Format): string {
  const hasId = "name" in fields ? !isNull(fields.id) : "id" in fields;
  const idIsName = hasId && !/^\d+$/.test(readName("id", fields.id, format));
  if (idIsName && "name" in fields) {
    throw new RowProblem(
      "Both id and name could be the client id. Leave one out with --ignore-column, or rename name to display_name.",
    );
  }
  return readName("name", idIsName ? fields.id : fields.name, format);
}
