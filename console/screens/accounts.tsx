import { go } from "../address.ts";
import { adminPath, call, pathOf } from "../api.ts";
import { Action } from "../parts/action.tsx";
import { type Form, NamesField, SelectField, TextField } from "../parts/fields.tsx";
import { Screen } from "../parts/layout.tsx";
import { type ColumnViews, SearchableTable } from "../parts/table.tsx";
import { Badge, Name, None, Tags, Time, capitalized } from "../parts/text.tsx";
import type { Account, AccountKind } from "../types.ts";

const ABOUT = {
  user: "The people who sign in to your apps.",
  admin: "The people who run this Worker and your back office.",
};
const STATUS_TONES = { active: "good", pending: "warn", inactive: undefined } as const;
const FACTORS: Record<string, string> = { totp: "Authenticator app", passkey: "Passkey" };

export const Status = ({ status }: Account) => <Badge tone={STATUS_TONES[status]}>{capitalized(status)}</Badge>;

export const Factors = ({ factors }: Account) =>
  factors ? <>{factors.map((name) => FACTORS[name] ?? name).join(", ")}</> : <None />;

export function IdentityFields({ account }: { account?: Account }) {
  return (
    <>
      <TextField
        label="Identity"
        name="identity"
        value={account?.identity}
        hint="An email address or a username, to sign in with."
        required
      />
      <TextField
        label="Email"
        name="email"
        value={account?.email}
        hint="Optional. Without one, mail goes to the identity."
      />
    </>
  );
}

const COLUMNS: ColumnViews<Account> = {
  Identity: ({ kind, id, identity }) => (
    <a class="name" href={pathOf(`${kind}s`, id)}>
      <Name>{identity}</Name>
    </a>
  ),
  Status: (account) => <Status {...account} />,
  Roles: ({ roles }) => <Tags names={roles} />,
  "Second factor": (account) => <Factors {...account} />,
  Created: ({ created_at }) => <Time at={created_at} />,
};

function NewAccount({ kind }: { kind: AccountKind }) {
  async function create(form: Form) {
    const { id } = await call<Account>("POST", adminPath(`${kind}s`), {
      identity: form.text("identity"),
      email: form.text("email") || undefined,
      password: form.text("password"),
      status: form.text("status"),
      roles: form.names("roles"),
    });
    go(pathOf(`${kind}s`, id));
  }
  const statuses = Object.keys(STATUS_TONES).map((status): [string, string] => [status, capitalized(status)]);
  return (
    <Action
      label={`New ${kind}`}
      look="primary"
      title={`New ${kind}`}
      confirm="Create"
      done={`The ${kind} was created.`}
      run={create}
    >
      <IdentityFields />
      <TextField label="Password" name="password" type="password" required />
      <SelectField label="Status" name="status" options={statuses} hint="Only an active account can sign in." />
      <NamesField label="Roles" section="roles" kind={kind} held={[kind]} />
    </Action>
  );
}

export function Accounts({ kind }: { kind: AccountKind }) {
  const title = `${capitalized(kind)}s`;
  return (
    <Screen title={title} about={ABOUT[kind]} actions={<NewAccount kind={kind} />}>
      <SearchableTable label={title} source={adminPath(`${kind}s`)} by="identity" columns={COLUMNS} />
    </Screen>
  );
}
