// Reads a table from D1 a page at a time, in the form that `import` takes.
import type { Table } from "../import/columns.ts";
import { CLIENT_FLAGS, CLIENT_URIS } from "../import/rows.ts";
import type { Install, Row } from "../install/install.ts";

/** Each page costs a start of workerd or wrangler. This many are about 2 MB. */
const PAGE_ROWS = 5000;

interface Source {
  table: string;
  /** Further columns, each a JSON list. */
  lists: string[];
  shape(row: Row): object;
  leavesOut?(row: Row): boolean;
}

const listOf = (column: string, table: string, name: string, condition = "") =>
  `(SELECT json_group_array(${column}) FROM ${table} WHERE owner_id = t.id${condition}) AS ${name}`;

const names = (list: Row[string] | undefined): string[] => JSON.parse(String(list)).toSorted();

function accounts(kind: "user" | "admin"): Source {
  return {
    table: `${kind}s`,
    lists: [listOf("role", `${kind}_roles`, "roles")],
    shape: ({ id, identity, email, password_hash, status, roles, created_at }) => ({
      id,
      identity,
      ...(email ? { email } : {}),
      password_hash,
      status,
      roles: names(roles),
      created_at,
    }),
  };
}

const SOURCES: Record<Table, Source> = {
  users: accounts("user"),
  admins: accounts("admin"),
  clients: {
    table: "oauth_clients",
    lists: [
      listOf("role", "client_roles", "roles"),
      listOf("scope", "client_scopes", "scopes"),
      listOf("scope", "client_scopes", "default_scopes", " AND is_default"),
    ],
    shape: (row) => ({
      // Under `id`, a client called 7 would be taken for one of Dotkernel's row numbers.
      client_id: row.id,
      secret_hash: row.secret_hash,
      // D1 holds NULL for a third party, to keep an older Worker from using it.
      signs_in: row.third_party === 1 ? "user" : row.signs_in,
      ...Object.fromEntries(CLIENT_FLAGS.map((flag) => [flag, row[flag] === 1])),
      password_grant: row.password_grant !== 0,
      display_name: row.name ?? row.id,
      ...Object.fromEntries(
        CLIENT_URIS.map((list) => [
          list,
          String(row[list] ?? "")
            .split(" ")
            .filter(Boolean),
        ]),
      ),
      roles: names(row.roles),
      scopes: names(row.scopes),
      default_scopes: names(row.default_scopes),
    }),
    // An import would make a client that registered itself look like one that an admin vouched for.
    leavesOut: (row) => Boolean(row.registration),
  },
};

export interface ExportPage {
  rows: object[];
  leftOut: number;
}

export async function countRows(install: Install, table: Table): Promise<number> {
  const [row] = await install.query(`SELECT count(*) AS count FROM ${SOURCES[table].table}`);
  return Number(row?.count);
}

/** Pages by rowid, so that nobody's text goes into a query. `t.*` also fits a database that awaits a migration. */
export async function* readPages(install: Install, table: Table): AsyncGenerator<ExportPage> {
  const source = SOURCES[table];
  const select = `SELECT t.rowid AS position, t.*, ${source.lists.join(", ")} FROM ${source.table} t`;
  let last = 0;
  for (;;) {
    const rows = await install.query(`${select} WHERE t.rowid > ${last} ORDER BY t.rowid LIMIT ${PAGE_ROWS}`);
    const kept = rows.filter((row) => !source.leavesOut?.(row));
    yield { rows: kept.map(source.shape), leftOut: rows.length - kept.length };
    if (rows.length < PAGE_ROWS) return;
    last = Number(rows.at(-1)?.position);
  }
}
