import { go } from "../address.ts";
import { adminPath, call } from "../api.ts";
import { saveEdits } from "../edits.ts";
import { useLoad } from "../load.ts";
import { Action } from "../parts/action.tsx";
import { History } from "../parts/events.tsx";
import { Check, type Form, NamesField, SelectField, TextField } from "../parts/fields.tsx";
import { revealSecret } from "../parts/fresh-secrets.tsx";
import { Card, Facts, Screen } from "../parts/layout.tsx";
import { Loaded } from "../parts/states.tsx";
import { Name, None, Tags, Time } from "../parts/text.tsx";
import { useSession } from "../session.ts";
import type { Client } from "../types.ts";
import { ACCOUNT_KINDS, ClientStatus, RedirectFields, purposeOf } from "./client-fields.tsx";

interface Props {
  client: Client;
  /** Its place in the API. */
  path: string;
}

const PERMISSIONS = [
  ["password_grant", "Send passwords"],
  ["client_credentials", "Get tokens of its own"],
  ["introspect", "Introspect tokens"],
  ["manage_users", "Manage users"],
  ["manage_admins", "Manage admins"],
] as const;

const OVERLAPS: [string, string][] = [
  ["86400", "For a day"],
  ["3600", "For an hour"],
  ["604800", "For a week"],
  ["0", "Not at all: it has leaked"],
];

const IF_LOST = "If the new secret never reaches you, rotate again within this time. The old one then keeps working.";

function Lines({ lines }: { lines: string[] }) {
  return lines.length > 0 ? (
    <>
      {lines.map((line) => (
        <div key={line}>{line}</div>
      ))}
    </>
  ) : (
    <None />
  );
}

const isOverlapping = (client: Client) => (client.previous_secret_expires_at ?? 0) > Date.now() / 1000;

function App({ client, path }: Props) {
  const save = (form: Form) =>
    saveEdits(path, form, ({ text, uris }) => ({
      name: text("name"),
      redirect_uris: uris("redirect_uris"),
      post_logout_redirect_uris: uris("post_logout_redirect_uris"),
    }));
  const edit = (
    <Action label="Edit" subject="app" title="Edit app" confirm="Save" done="The changes were saved." run={save}>
      <TextField label="Name" name="name" value={client.name} hint="What the sign-in pages call it." required />
      <RedirectFields client={client} />
    </Action>
  );
  return (
    <Card title="App" actions={edit}>
      <Facts
        facts={{
          Status: <ClientStatus {...client} />,
          "Client ID": <code>{client.id}</code>,
          Secret: client.public ? "None: it uses PKCE" : "Stored as a hash",
          "Old secret ends": isOverlapping(client) && <Time at={client.previous_secret_expires_at!} />,
          "Redirect URIs": client.signs_in && <Lines lines={client.redirect_uris} />,
          "After sign-out": client.signs_in && <Lines lines={client.post_logout_redirect_uris} />,
          Created: <Time at={client.created_at} />,
        }}
      />
    </Card>
  );
}

function Permissions({ client, path }: Props) {
  const isOwn = useSession().account.client_id === client.id;
  const save = (form: Form) =>
    saveEdits(path, form, ({ has, text, names }) => {
      const wasUnticked = (scope: string) => client.scopes.includes(scope) && !names("scopes").includes(scope);
      return {
        ...Object.fromEntries(PERMISSIONS.map(([name]) => [name, has(name)])),
        signs_in: text("signs_in") || null,
        roles: names("roles"),
        scopes: names("scopes"),
        default_scopes: names("default_scopes").filter((scope) => !wasUnticked(scope)),
      };
    });
  const edit = (
    <Action
      label="Edit"
      subject="permissions"
      title="Edit permissions"
      confirm="Save"
      done="The changes were saved."
      run={save}
    >
      <p>
        A change here ends the client's access tokens.
        {isOwn && (
          <strong>
            {" "}
            The console logs in through it, and is locked out unless it signs in admins and sends passwords.
          </strong>
        )}
      </p>
      <SelectField
        label="Signs in"
        name="signs_in"
        value={client.signs_in ?? ""}
        options={[["", "Nobody"], ...ACCOUNT_KINDS]}
        hint="Changing this also ends its login sessions."
      />
      <fieldset>
        <legend>It may</legend>
        {PERMISSIONS.map(([name, label]) => (
          <Check key={name} name={name} label={label} checked={client[name]} />
        ))}
      </fieldset>
      <NamesField label="Roles of its own tokens" section="roles" kind="client" held={client.roles} />
      <NamesField label="Scopes" section="scopes" held={client.scopes} />
      <TextField
        label="Default scopes"
        name="default_scopes"
        value={client.default_scopes.join(", ")}
        hint="Those of its scopes that it gets without asking."
      />
    </Action>
  );
  // A client that signs nobody in has no passwords to send.
  const granted = PERMISSIONS.filter(([name]) => client[name] && (client.signs_in || name !== "password_grant"));
  return (
    <Card title="Permissions" actions={edit}>
      <Facts
        facts={{
          "Signs in": ACCOUNT_KINDS.find(([kind]) => kind === client.signs_in)?.[1] ?? "Nobody",
          "It may": granted.length > 0 && <Lines lines={granted.map(([, label]) => label)} />,
          Roles:
            client.client_credentials &&
            (client.roles.length > 0 ? <Tags names={client.roles} /> : "None, so it reaches only guest routes"),
          Scopes: <Tags names={client.scopes} />,
          "Default scopes": <Tags names={client.default_scopes} />,
        }}
      />
    </Card>
  );
}

function Access({ client, path }: Props) {
  const name = <Name class="name">{client.name}</Name>;
  const ownLogin = useSession().account.client_id === client.id && (
    <strong> The console logs in through it, and will be locked out.</strong>
  );
  const setRevoked = (revoked: boolean) => () => call("PATCH", path, { revoked });
  async function rotate(form: Form) {
    revealSecret(await call<Client>("POST", `${path}/secret`, { overlap: Number(form.text("overlap")) }));
  }
  async function remove() {
    await call("DELETE", path);
    go("/clients", { replace: true });
  }
  return (
    <>
      {!client.public && (
        <Action
          label="Rotate secret"
          title="Rotate the secret?"
          confirm="Rotate"
          done="The secret was rotated."
          run={rotate}
        >
          <p>{name} gets a new secret, which is shown once. Its tokens stay valid.</p>
          {isOverlapping(client) && (
            <p>
              <strong>Two secrets work now, and one of them stops at once.</strong> If the newer one has never been
              used, it is the one that stops. Otherwise the older one does. "Not at all" ends both.
            </p>
          )}
          <SelectField label="The old secret still works" name="overlap" options={OVERLAPS} hint={IF_LOST} />
        </Action>
      )}
      {client.revoked ? (
        <Action
          label="Restore"
          title="Restore this client?"
          confirm="Restore"
          done="The client was restored."
          run={setRevoked(false)}
        >
          <p>{name} will be able to get tokens again.</p>
        </Action>
      ) : (
        <Action
          label="Revoke"
          danger
          title="Revoke this client?"
          confirm="Revoke"
          done="The client was revoked."
          run={setRevoked(true)}
        >
          <p>
            {name} will be refused until you restore it, and all its tokens end.{ownLogin}
          </p>
        </Action>
      )}
      <Action
        label="Delete"
        danger
        title="Delete this client?"
        confirm="Delete"
        done="The client was deleted."
        run={remove}
      >
        <p>
          {name} will be deleted, and all its tokens end. This cannot be undone.{ownLogin}
        </p>
      </Action>
    </>
  );
}

export function ClientScreen({ id }: { id: string }) {
  const path = adminPath("clients", id);
  const load = useLoad<Client>(path);
  return (
    <Screen
      title={load.data?.name ?? "Client"}
      about={load.data && purposeOf(load.data)}
      parent={{ label: "Clients", href: "/clients" }}
      actions={load.data && <Access client={load.data} path={path} />}
    >
      <Loaded load={load}>
        {(client) => (
          <div class="stack">
            <div class="pair">
              <App client={client} path={path} />
              <Permissions client={client} path={path} />
            </div>
            <History title="History" target={`client:${id}`} />
          </div>
        )}
      </Loaded>
    </Screen>
  );
}
