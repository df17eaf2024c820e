// Says which column of a file feeds which field of the import.
import { FileProblem, quoted } from "./problems.ts";

export const TABLES = ["users", "admins", "clients"] as const;
export type Table = (typeof TABLES)[number];

export type Format = "json" | "table";
export type Cell = [column: string, value: unknown];
export type Fields = Record<string, unknown>;

/** A row as the file has it, or the reason why its cells cannot be told apart. */
export type SourceRow = { line: number; cells: Cell[] } | { line: number; problem: string };

interface Layout {
  /** For each field, the names that its column may have. */
  fields: Record<string, string[]>;
  /** A header names one field of each group. */
  required: string[][];
  /** The field that says whether a row may sign in. */
  accessField: string;
  /** Dotkernel's columns that have no use here. */
  unused: string[];
}

const ACCOUNT_FIELDS = {
  id: ["id", "uuid"],
  identity: ["identity", "username", "email"],
  password: ["password", "password_hash"],
  status: ["status"],
  roles: ["roles", "role"],
  created: ["created", "created_at"],
};
const ACCOUNT_UNUSED = ["updated", "updated_at", "firstName", "lastName"];

// `hash` is an activation code. Only users have it and `isDeleted`, so a dump of the user table
// is refused when it is offered as admins.
const LAYOUTS: Record<Table, Layout> = {
  users: {
    fields: { ...ACCOUNT_FIELDS, isDeleted: ["isDeleted"] },
    required: [["identity"], ["password"]],
    accessField: "status",
    unused: [...ACCOUNT_UNUSED, "hash"],
  },
  admins: {
    fields: ACCOUNT_FIELDS,
    required: [["identity"], ["password"]],
    accessField: "status",
    unused: ACCOUNT_UNUSED,
  },
  clients: {
    fields: {
      id: ["id"],
      name: ["name", "client_id"],
      secret: ["secret", "secret_hash"],
      revoked: ["revoked"],
      signs_in: ["signs_in"],
      client_credentials: ["client_credentials"],
      introspect: ["introspect"],
      manage_users: ["manage_users"],
      manage_admins: ["manage_admins"],
      public: ["public"],
      third_party: ["third_party"],
      password_grant: ["password_grant"],
      // `name` is taken: in Dotkernel it is the client id.
      display_name: ["display_name"],
      redirect_uris: ["redirect_uris"],
      post_logout_redirect_uris: ["post_logout_redirect_uris"],
      roles: ["roles"],
      scopes: ["scopes"],
      default_scopes: ["default_scopes"],
    },
    required: [
      ["name", "id"],
      ["secret", "public"],
    ],
    accessField: "revoked",
    unused: ["redirect", "isConfidential", "user_id", "created", "created_at", "updated", "updated_at"],
  },
};

const MAY_DECIDE_ACCESS = /activ|abled|lock|ban|suspend|delet|revok|expir|verif|confirm|stat|rol|group|scope|hash|id$/;

/** `isDeleted`, `is_deleted` and `IS DELETED` are one name. */
export function plainName(column: string): string {
  return column.toLowerCase().replaceAll(/[\s_`"'#-]/g, "");
}

export class Columns {
  readonly table: Table;
  /** The unknown columns met so far. */
  readonly skipped = new Set<string>();
  readonly #layout: Layout;
  readonly #fieldByName = new Map<string, string>();
  readonly #ignored: Set<string>;

  constructor(table: Table, ignored: string[] = []) {
    this.table = table;
    this.#layout = LAYOUTS[table];
    this.#ignored = new Set([...this.#layout.unused, ...ignored].map(plainName));
    for (const [field, names] of Object.entries(this.#layout.fields)) {
      for (const name of names) this.#fieldByName.set(plainName(name), field);
    }
    for (const name of this.#ignored) this.#fieldByName.delete(name);
  }

  get requiredNames(): string {
    return this.#layout.required.map(([field]) => `"${field}"`).join(" and ");
  }

  fieldOf(column: string): string | undefined {
    return this.#fieldByName.get(plainName(column));
  }

  isHeader(names: string[]): boolean {
    const fields = new Set(names.map((name) => this.fieldOf(name)));
    return this.#layout.required.every((group) => group.some((field) => fields.has(field)));
  }

  pick(cells: Cell[], line?: number): Fields {
    const fields: Fields = {};
    const unknown: string[] = [];
    // `email` is the identity, unless another column gives that.
    const isEmail = (column: string) => plainName(column) === "email";
    const hasOwnIdentity = cells.some(([column]) => this.fieldOf(column) === "identity" && !isEmail(column));
    const fieldInRow = (column: string) => {
      const field = this.fieldOf(column);
      return field === "identity" && hasOwnIdentity && isEmail(column) ? "email" : field;
    };
    for (const [column, value] of cells) {
      const field = fieldInRow(column);
      if (field === undefined) {
        if (!this.#ignored.has(plainName(column))) unknown.push(column);
      } else if (field in fields) {
        const [earlier] = cells.find(([other]) => fieldInRow(other) === field)!;
        throw new FileProblem(
          `the columns ${quoted(earlier)} and ${quoted(column)} both give the ${field}. ` +
            "Remove one, or name it with --ignore-column.",
          line,
        );
      } else {
        fields[field] = value;
      }
    }
    this.#skipUnknown(unknown, this.#layout.accessField in fields, line);
    return fields;
  }

  /**
   * Passing over a misspelt `status` or somebody's `disabled` would let those accounts in, and a
   * later import corrects nothing. So a column that may decide access needs the operator's word.
   */
  #skipUnknown(unknown: string[], hasAccessColumn: boolean, line: number | undefined): void {
    const unsafe = unknown.filter((column) => !hasAccessColumn || MAY_DECIDE_ACCESS.test(plainName(column)));
    if (unsafe.length > 0) {
      throw new FileProblem(
        `${this.table} have no column ${unsafe.map(quoted).join(" or ")}. Rename it to one of ` +
          `${Object.keys(this.#layout.fields).join(", ")}, or leave it out with --ignore-column.`,
        line,
      );
    }
    for (const column of unknown) this.skipped.add(column);
  }
}
