// Finds settings placed where wrangler does not pass them to the Worker. In TOML a key belongs
// to the last table above it, so a line added at the end of the file lands in the wrong one.
import type { SettingWarning } from "../worker/functions.ts";

type TomlTable = Record<string, unknown>;

/** Wrangler's tables whose keys are the user's own names. */
const FREE_TABLES = [
  "env",
  "define",
  "alias",
  "wasm_modules",
  "text_blobs",
  "data_blobs",
  "exports",
  "unsafe",
  "previews",
];
/** Wrangler's own keys that are spelt like a setting. */
const WRANGLER_KEYS = ["routes", "origin", "resources"];

const isTable = (value: unknown): value is TomlTable =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const tableAt = (value: unknown): TomlTable => (isTable(value) ? value : {});

function* keysBelow(value: unknown, path: string[], inList = false): Generator<{ key: string; place: string }> {
  if (Array.isArray(value)) for (const item of value) yield* keysBelow(item, path, true);
  if (!isTable(value)) return;
  const place =
    path.length === 0 ? "above the first table" : inList ? `under [[${path.join(".")}]]` : `under [${path.join(".")}]`;
  for (const [key, inner] of Object.entries(value)) {
    yield { key, place };
    yield* keysBelow(inner, [...path, key]);
  }
}

function underWrongTable(section: TomlTable, prefix: string[], names: string[]): SettingWarning[] {
  const { vars, ...rest } = section;
  const outside = Object.fromEntries(Object.entries(rest).filter(([key]) => !FREE_TABLES.includes(key)));
  const isSetting = (key: string) => !WRANGLER_KEYS.includes(key) && names.includes(key.toUpperCase());
  const found = [
    // None of wrangler's keys is in capitals, so this also finds a setting that is misspelt too.
    ...[...keysBelow(outside, prefix)].filter(({ key }) => isSetting(key) || /^[A-Z][A-Z\d_]+$/.test(key)),
    ...Object.entries(tableAt(vars))
      .flatMap(([name, value]) => [...keysBelow(value, [...prefix, "vars", name])])
      .filter(({ key }) => names.includes(key)),
  ];
  const home = `[${[...prefix, "vars"].join(".")}]`;
  return found.map(({ key, place }) => ({
    setting: key,
    message: `${key} is ${place}, where the Worker never sees it. Move it to directly below ${home}.`,
    unsafe: true,
  }));
}

/** An environment takes nothing from [vars], and gives it nothing. */
function acrossEnvironments(
  raw: TomlTable,
  name: string,
  chosen: string | undefined,
  names: string[],
): SettingWarning[] {
  const environment = tableAt(tableAt(raw.env)[name]);
  const [shared, own] = [tableAt(raw.vars), tableAt(environment.vars)];
  const table = `[env.${name}.vars]`;
  const lacking = names.filter((setting) => setting in shared && !(setting in own));
  const unused = chosen === undefined ? names.filter((setting) => setting in own && !(setting in shared)) : [];
  return [
    ...lacking.map((setting) => ({
      setting,
      message: `${setting} is in [vars], which the environment ${name} does not inherit. Repeat it in ${table}.`,
      unsafe: name === chosen,
    })),
    ...unused.map((setting) => ({
      setting,
      message: `${setting} is only in ${table}, which is not in use. Add it to [vars], or set CLOUDFLARE_ENV=${name}.`,
      // An environment without a database cannot run, so its settings were meant for this one.
      unsafe: setting === "ROUTES" || !("d1_databases" in environment),
    })),
  ];
}

/** `raw` is the file as parsed, and `chosen` the environment in use. */
export function misplacedSettings(raw: TomlTable, chosen: string | undefined, names: string[]): SettingWarning[] {
  const environments = Object.entries(tableAt(raw.env));
  return [
    ...underWrongTable(raw, [], names),
    ...underWrongTable(Object.fromEntries(environments.filter(([, value]) => !isTable(value))), ["env"], names).map(
      (warning) => ({ ...warning, message: warning.message.replace("[env.vars]", "[vars]") }),
    ),
    ...environments
      .filter(([, value]) => isTable(value))
      .flatMap(([name, value]) => [
        ...underWrongTable(tableAt(value), ["env", name], names),
        ...acrossEnvironments(raw, name, chosen, names),
      ]),
  ];
}
