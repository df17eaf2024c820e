// Form fields. They keep their own values, and the Worker judges them.
import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { adminPath, withQuery } from "../api.ts";
import { useLoad } from "../load.ts";
import { useMay } from "../session.ts";
import type { CatalogEntry, Page } from "../types.ts";

function fieldsOf(form: HTMLFormElement) {
  const data = new FormData(form);
  const split = (name: string, separator: RegExp) =>
    data.getAll(name).join(" ").split(separator).filter(Boolean).toSorted();
  return {
    text: (name: string) => String(data.get(name) ?? ""),
    has: (name: string) => data.has(name),
    names: (name: string) => split(name, /[\s,]+/),
    uris: (name: string) => split(name, /\s+/),
  };
}

export type FormFields = ReturnType<typeof fieldsOf>;

export interface Form extends FormFields {
  /** The same fields before the operator edited them. */
  untouched: FormFields;
}

export function formOf(event: SubmitEvent): Form {
  event.preventDefault();
  const form = event.currentTarget as HTMLFormElement;
  const copy = form.cloneNode(true) as HTMLFormElement;
  copy.reset();
  return { ...fieldsOf(form), untouched: fieldsOf(copy) };
}

interface Labelled {
  label: string;
  name: string;
  hint?: string;
  value?: string;
  required?: boolean;
}

function Field({
  label,
  name,
  hint,
  required,
  control,
}: Labelled & { control: (attributes: object) => ComponentChildren }) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, name, required, "aria-describedby": hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export function TextField({
  type,
  placeholder,
  list,
  ...field
}: Labelled & { type?: string; placeholder?: string; list?: string }) {
  // Else a browser offers the operator's own saved password.
  const autocomplete = type === "password" ? "new-password" : "off";
  const own: object = { type, placeholder, list, autocomplete };
  return (
    <Field
      {...field}
      control={(shared) => <input {...shared} {...own} defaultValue={field.value} spellcheck={false} />}
    />
  );
}

export function LinesField({
  lines = [],
  placeholder,
  ...field
}: Labelled & { lines?: string[]; placeholder?: string }) {
  const own = { placeholder, rows: Math.max(2, lines.length + 1), defaultValue: lines.join("\n") };
  return <Field {...field} control={(shared) => <textarea {...shared} {...own} spellcheck={false} />} />;
}

/** `options` are pairs of a value and its label. */
export function SelectField({ options, ...field }: Labelled & { options: [string, string][] }) {
  const choices = options.map(([value, label]) => (
    // As an attribute, which sets only the first choice and leaves later ones to the person.
    <option key={value} value={value} ref={(option) => void option?.toggleAttribute("selected", value === field.value)}>
      {label}
    </option>
  ));
  return <Field {...field} control={(shared) => <select {...shared}>{choices}</select>} />;
}

export function Check({ label, name, value, hint, checked }: Labelled & { checked: boolean }) {
  const id = useId();
  return (
    <div class="check">
      <input
        id={id}
        type="checkbox"
        name={name}
        value={value ?? "on"}
        defaultChecked={checked}
        aria-describedby={hint && `${id}-hint`}
      />
      <label for={id}>{label}</label>
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface Names {
  label: string;
  section: "roles" | "scopes";
  /** Only the roles that this kind can hold. */
  kind?: string;
  held: string[];
}

/** Tick boxes, or a line of names for an admin who may not list them and where there are too many. */
export function NamesField({ label, section, kind, held }: Names) {
  const { data, busy } = useLoad<Page<CatalogEntry>>(
    useMay(section) ? withQuery(adminPath(section), { limit: 200 }) : undefined,
  );
  if (!busy && (!data || data.next_cursor)) {
    return <TextField label={label} name={section} value={held.join(", ")} hint="Names, separated by commas." />;
  }
  // Until the list is here the held names stand in, so that saving early takes none away.
  const entries = data?.items.filter((entry) => entry.kind === kind) ?? held.map((name) => ({ name, description: "" }));
  return (
    <fieldset aria-busy={busy}>
      <legend>{label}</legend>
      {entries.map(({ name, description }) => (
        <Check
          key={name}
          label={name}
          name={section}
          value={name}
          hint={description || undefined}
          checked={held.includes(name)}
        />
      ))}
      {entries.length === 0 && !busy && <small>There are none for a {kind} yet. Create one under Roles.</small>}
    </fieldset>
  );
}
