import { useState } from "preact/hooks";
import { go } from "../address.ts";
import { adminPath, call, pathOf } from "../api.ts";
import { useLoad } from "../load.ts";
import { Action } from "../parts/action.tsx";
import { type Form, NamesField, SelectField, TextField } from "../parts/fields.tsx";
import { revealSecret } from "../parts/fresh-secrets.tsx";
import { Screen } from "../parts/layout.tsx";
import { Warnings } from "../parts/states.tsx";
import { type ColumnViews, SearchableTable } from "../parts/table.tsx";
import { Name, Tags } from "../parts/text.tsx";
import type { Client, RunningSettings } from "../types.ts";
import { ACCOUNT_KINDS, ClientStatus, RedirectFields, purposeOf } from "./client-fields.tsx";

const PURPOSES = {
  spa: {
    label: "Single-page app",
    hint: "Runs in a browser or on a phone. It has no secret.",
    fields: { public: true },
  },
  server: {
    label: "Server app",
    hint: "Signs people in from a server that keeps a secret.",
    fields: { password_grant: false },
  },
  machine: { label: "Machine", hint: "A job or a service that acts for itself.", fields: { client_credentials: true } },
};
type Purpose = keyof typeof PURPOSES;

const SIGN_IN_IS_OFF = {
  setting: "BROWSER_SIGN_IN",
  message: "This app cannot sign anyone in until you set `BROWSER_SIGN_IN = true`.",
  unsafe: false,
};

const COLUMNS: ColumnViews<Client> = {
  Name: ({ id, name }) => (
    <a class="name" href={pathOf("clients", id)}>
      <Name>{name}</Name>
    </a>
  ),
  "Client ID": ({ id }) => <code>{id}</code>,
  Purpose: purposeOf,
  Scopes: ({ scopes }) => <Tags names={scopes} />,
  Status: (client) => <ClientStatus {...client} />,
};

async function create(form: Form) {
  const purpose = form.text("purpose") as Purpose;
  const client = await call<Client>("POST", adminPath("clients"), {
    ...PURPOSES[purpose].fields,
    id: form.text("id").trim(),
    name: form.text("name") || undefined,
    signs_in: form.text("signs_in") || null,
    redirect_uris: form.uris("redirect_uris"),
    post_logout_redirect_uris: form.uris("post_logout_redirect_uris"),
    roles: form.names("roles"),
  });
  revealSecret(client);
  go(pathOf("clients", client.id));
}

function NewClientFields() {
  const [purpose, setPurpose] = useState("spa");
  const features = useLoad<RunningSettings>(adminPath("settings")).data?.features;
  return (
    <>
      <fieldset class="choices">
        <legend>What is it for?</legend>
        {Object.entries(PURPOSES).map(([value, { label, hint }]) => (
          <label key={value}>
            <input
              type="radio"
              name="purpose"
              value={value}
              checked={value === purpose}
              onChange={() => setPurpose(value)}
            />
            <strong>{label}</strong>
            <small>{hint}</small>
          </label>
        ))}
      </fieldset>
      <div class="pair">
        <TextField label="Client ID" name="id" placeholder="shop" required />
        <TextField label="Name" name="name" placeholder="Optional" />
      </div>
      {purpose === "machine" ? (
        <NamesField label="Roles" section="roles" kind="client" held={[]} />
      ) : (
        <>
          <SelectField label="Signs in" name="signs_in" options={ACCOUNT_KINDS} />
          <RedirectFields />
          {features?.browser === false && <Warnings warnings={[SIGN_IN_IS_OFF]} />}
        </>
      )}
    </>
  );
}

export function Clients() {
  const add = (
    <Action
      label="New client"
      look="primary"
      title="New client"
      confirm="Create"
      done="The client was created."
      run={create}
    >
      <NewClientFields />
    </Action>
  );
  return (
    <Screen title="Clients" about="The apps and services that get tokens." actions={add}>
      <SearchableTable label="Clients" source={adminPath("clients")} by="client ID" columns={COLUMNS} />
    </Screen>
  );
}
