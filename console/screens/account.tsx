import { go } from "../address.ts";
import { adminPath, call } from "../api.ts";
import { saveEdits } from "../edits.ts";
import { useLoad } from "../load.ts";
import { Action } from "../parts/action.tsx";
import { History } from "../parts/events.tsx";
import { type Form, NamesField, TextField } from "../parts/fields.tsx";
import { Card, Facts, ActionRow, Screen } from "../parts/layout.tsx";
import { Loaded } from "../parts/states.tsx";
import { Name, Tags, Time, capitalized } from "../parts/text.tsx";
import { useSession } from "../session.ts";
import type { Account, AccountKind } from "../types.ts";
import { Factors, IdentityFields, Status } from "./accounts.tsx";
import { LoginSessions } from "./login-sessions.tsx";

interface Props {
  account: Account;
  /** Its place in the API. */
  path: string;
}

/** Names the account before a change that ends its login sessions. */
function Consequence({ account, children }: { account: Account; children: string }) {
  const isOwn = useSession().account.id === account.id;
  return (
    <p>
      <Name class="name">{account.identity}</Name> {children}
      {isOwn && <strong> This is your own account, so the console loses its login too.</strong>}
    </p>
  );
}

function Profile({ account, path }: Props) {
  const isOwn = useSession().account.id === account.id;
  const save = (form: Form) =>
    saveEdits(path, form, ({ text, names }) => ({
      identity: text("identity"),
      email: text("email") || null,
      roles: names("roles"),
    }));
  const edit = (
    <Action label="Edit" title={`Edit ${account.kind}`} confirm="Save" done="The changes were saved." run={save}>
      {isOwn && (
        <p>
          <strong>This is your own account. You may be unable to take back a role that you give up.</strong>
        </p>
      )}
      <IdentityFields account={account} />
      <NamesField label="Roles" section="roles" kind={account.kind} held={account.roles} />
    </Action>
  );
  return (
    <Card title="Profile" actions={edit}>
      <Facts
        facts={{
          Status: <Status {...account} />,
          Email: account.email && <Name>{account.email}</Name>,
          Roles: <Tags names={account.roles} />,
          "Second factor": <Factors {...account} />,
          Created: <Time at={account.created_at} />,
          Changed: <Time at={account.updated_at} />,
          ID: <code>{account.id}</code>,
        }}
      />
    </Card>
  );
}

function Recovery({ account, path }: Props) {
  const setPassword = (form: Form) => call("PATCH", path, { password: form.text("password") });
  return (
    <Card title="Help signing in">
      <ActionRow title="Forgot the password" about="Set a new one and pass it on.">
        <Action
          label="Set password"
          title="Set a new password"
          confirm="Set password"
          done="The password was set."
          run={setPassword}
        >
          <Consequence account={account}>will be signed out everywhere.</Consequence>
          <TextField label="New password" name="password" type="password" required />
        </Action>
      </ActionRow>
      <ActionRow title="Too many attempts" about="Forget the failed sign-ins.">
        <Action
          label="Clear throttle"
          title="Clear the throttle?"
          confirm="Clear"
          done="The throttle was cleared."
          run={() => call("DELETE", `${path}/throttle`)}
        >
          <p>Whoever was trying to sign in to this account may try again at once.</p>
        </Action>
      </ActionRow>
      {account.factors && (
        <ActionRow title="Lost the second factor" about="Be sure who is asking first.">
          <Action
            label="Clear factors"
            danger
            title="Clear all second factors?"
            confirm="Clear"
            done="The factors were cleared."
            run={() => call("DELETE", `${path}/factors`)}
          >
            <Consequence account={account}>
              will be signed out everywhere, and loses every passkey, authenticator app and recovery code.
            </Consequence>
          </Action>
        </ActionRow>
      )}
    </Card>
  );
}

function Access({ account, path }: Props) {
  const { kind } = account;
  const setStatus = (status: string) => () => call("PATCH", path, { status });
  async function remove() {
    await call("DELETE", path);
    go(`/${kind}s`, { replace: true });
  }
  return (
    <>
      {account.status === "active" ? (
        <Action
          label="Deactivate"
          danger
          title={`Deactivate this ${kind}?`}
          confirm="Deactivate"
          done={`The ${kind} was deactivated.`}
          run={setStatus("inactive")}
        >
          <Consequence account={account}>
            will be signed out everywhere, and cannot sign in until activated again.
          </Consequence>
        </Action>
      ) : (
        <Action
          label="Activate"
          title={`Activate this ${kind}?`}
          confirm="Activate"
          done={`The ${kind} was activated.`}
          run={setStatus("active")}
        >
          <Consequence account={account}>will be able to sign in.</Consequence>
        </Action>
      )}
      <Action
        label="Delete"
        danger
        title={`Delete this ${kind}?`}
        confirm="Delete"
        done={`The ${kind} was deleted.`}
        run={remove}
      >
        <Consequence account={account}>will be signed out and deleted. This cannot be undone.</Consequence>
      </Action>
    </>
  );
}

export function AccountScreen({ kind, id }: { kind: AccountKind; id: string }) {
  const path = adminPath(`${kind}s`, id);
  const load = useLoad<Account>(path);
  return (
    <Screen
      title={load.data?.identity ?? capitalized(kind)}
      parent={{ label: `${capitalized(kind)}s`, href: `/${kind}s` }}
      actions={load.data && <Access account={load.data} path={path} />}
    >
      <Loaded load={load}>
        {(account) => (
          <div class="stack">
            <div class="pair">
              <Profile account={account} path={path} />
              <Recovery account={account} path={path} />
            </div>
            <LoginSessions path={`${path}/sessions`} owner={account} />
            <History title="History" target={`${kind}:${account.id}`} />
          </div>
        )}
      </Loaded>
    </Screen>
  );
}
