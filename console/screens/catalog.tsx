// Roles and scopes, which differ only in that a role has a kind.
import { adminPath, call } from "../api.ts";
import { saveEdits } from "../edits.ts";
import { Action } from "../parts/action.tsx";
import { type Form, SelectField, TextField } from "../parts/fields.tsx";
import { Screen } from "../parts/layout.tsx";
import { type ColumnViews, SearchableTable } from "../parts/table.tsx";
import { Name, capitalized } from "../parts/text.tsx";
import type { CatalogEntry } from "../types.ts";

type Noun = "role" | "scope";

const ABOUT = {
  role: "What an account or a machine is. Routes allow callers by role.",
  scope: "What an app may ask to do. Routes can require them.",
};
const HOLDERS = ["user", "admin", "client"].map((kind): [string, string] => [kind, `${capitalized(kind)}s`]);

function RowActions({ noun, entry: { name, description } }: { noun: Noun; entry: CatalogEntry }) {
  const path = adminPath(`${noun}s`, name);
  const save = (form: Form) => saveEdits(path, form, ({ text }) => ({ description: text("description") }));
  return (
    <>
      <Action
        label="Edit"
        subject={name}
        look="quiet"
        title={`Edit ${name}`}
        confirm="Save"
        done="The changes were saved."
        run={save}
      >
        <TextField label="Description" name="description" value={description} />
      </Action>
      <Action
        label="Delete"
        subject={name}
        look="quiet"
        danger
        title={`Delete ${name}?`}
        confirm="Delete"
        done={`The ${noun} was deleted.`}
        run={() => call("DELETE", path)}
      >
        <p>This cannot be undone. A {noun} that is built in or in use cannot be deleted.</p>
      </Action>
    </>
  );
}

export function Catalog({ noun }: { noun: Noun }) {
  const title = `${capitalized(noun)}s`;
  const source = adminPath(`${noun}s`);
  const columns: ColumnViews<CatalogEntry> = {
    Name: ({ name }) => <span class="name">{name}</span>,
    ...(noun === "role" && { "Held by": ({ kind }: CatalogEntry) => kind && `${capitalized(kind)}s` }),
    Description: ({ description }) => <Name class="muted">{description || "–"}</Name>,
    Actions: (entry) => <RowActions noun={noun} entry={entry} />,
  };
  const create = (form: Form) =>
    call("POST", source, {
      name: form.text("name").trim(),
      kind: form.text("kind") || undefined,
      description: form.text("description"),
    });
  const add = (
    <Action
      label={`New ${noun}`}
      look="primary"
      title={`New ${noun}`}
      confirm="Create"
      done={`The ${noun} was created.`}
      run={create}
    >
      <TextField label="Name" name="name" required />
      {noun === "role" && (
        <SelectField label="Held by" name="kind" options={HOLDERS} hint="Any admin can give out a role of users." />
      )}
      <TextField label="Description" name="description" />
    </Action>
  );
  return (
    <Screen title={title} about={ABOUT[noun]} actions={add}>
      <SearchableTable label={title} source={source} by="name" columns={columns} />
    </Screen>
  );
}
