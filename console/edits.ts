// Saves what the operator edited and nothing else, so that a change that someone else made meanwhile stays.
import { call } from "./api.ts";
import type { FormFields, Form } from "./parts/fields.tsx";

type Values = Record<string, string | boolean | null | string[]>;

const without = (list: string[], others: string[]) => list.filter((item) => !others.includes(item));

/**
 * `read` gives the API's values for a form. The edited form is compared with the untouched one and not
 * with the stored record, which may order or spell the same values differently.
 */
export async function saveEdits(path: string, form: Form, read: (fields: FormFields) => Values): Promise<void> {
  const before = read(form.untouched);
  const changes: Values = {};
  let latest: Values | undefined;
  for (const [name, value] of Object.entries(read(form))) {
    if (!Array.isArray(value)) {
      if (value !== before[name]) changes[name] = value;
      continue;
    }
    const shown = before[name] as string[];
    const [added, removed] = [without(value, shown), without(shown, value)];
    if (added.length === 0 && removed.length === 0) continue;
    // The API replaces a whole list, so the edit is applied to the list as it is now.
    latest ??= await call<Values>("GET", path);
    changes[name] = [...new Set([...without(latest[name] as string[], removed), ...added])];
  }
  if (Object.keys(changes).length > 0) await call("PATCH", path, changes);
}
