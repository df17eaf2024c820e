import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { BASE_CATALOG } from "../install/seed.ts";
import { localSettings, varOption } from "../local/settings.ts";
import { localState } from "../local/state.ts";
import { readVars, varsWarnings } from "../local/vars-file.ts";
import { DEFAULT_CONFIG, type Settings, configOption, loadProject } from "../project/config.ts";
import { localCatalog } from "../review/catalog.ts";
import { warningsAbout, messagesOf } from "../review/warnings.ts";
import { UsageError } from "../terminal/errors.ts";
import { examples, printNote, printResult, printWarnings } from "../terminal/output.ts";
import { type RouteExplanation, type Rule, explainRoute, reviewSettings } from "../worker/functions.ts";

interface ExplainOptions {
  config: string;
  state?: string;
  var?: Record<string, string>;
  deployed?: boolean;
}

interface Policy {
  settings: Settings;
  /** A file's path, "--var" or "default". */
  source: string;
  notes: string[];
  warnings: string[];
}

function whoMayPass({ allow, scopes, second_factor }: Rule): string {
  const who = allow.includes("guest") ? "everyone" : allow.length > 0 ? `role ${allow.join(" or ")}` : "nobody";
  const scoped = scopes.length > 0 ? `${who} with scope ${scopes.join(" and ")}` : who;
  return second_factor ? `${scoped} after a second factor` : scoped;
}

function describeReading({ method, path, rule }: RouteExplanation["readings"][number]): string {
  if (!rule) return `${method} ${path}: no rule matches`;
  const methods = rule.methods ? `${rule.methods.join(",")} ` : "";
  const bearer = rule.pass_bearer ? ", and passes on a Bearer value that is not our token" : "";
  const ahead = rule.read_ahead ? ", and sends reads ahead of the revocation check" : "";
  return `${method} ${path}: rule ${rule.index + 1} (${methods}${rule.path}) allows ${whoMayPass(rule)}${bearer}${ahead}`;
}

function describeCookie({ browser, readings, everyone, nobody }: RouteExplanation): string[] {
  if (nobody || !readings.some(({ rule }) => rule?.browser)) return [];
  if (!browser)
    return ["No session cookie counts. That takes BROWSER_SIGN_IN, and the same `browser` in every rule above."];
  const otherwise = everyone ? "" : " A page load without one goes to the sign-in page.";
  return [`The session cookie of ${browser === "admin" ? "an admin" : "a user"} counts here.${otherwise}`];
}

function describe(explanation: RouteExplanation): string[] {
  const { own_endpoint, unreadable, readings, everyone, nobody } = explanation;
  if (own_endpoint)
    return ["The Worker answers this path itself. ROUTES does not apply, and the origin never sees it."];
  const [asWritten, ...others] = readings.filter(({ as_meant }) => !as_meant).map(describeReading);
  const asMeant = readings.filter(({ as_meant }) => as_meant).map(describeReading);
  const lines = asWritten ? [asWritten] : [];
  if (others.length > 0) lines.push("An origin could also read it as:", ...others.map((line) => `  ${line}`));
  if (asMeant.length > 0)
    lines.push("With the rules as they were probably meant:", ...asMeant.map((line) => `  ${line}`));
  if (unreadable) lines.push("An origin could read it as a path above the root.");

  const needs = new Set(readings.flatMap(({ rule }) => (rule ? whoMayPass(rule) : [])));
  needs.delete("everyone");
  const callers = `callers with ${[...needs].join(", and also ")}`;
  return [...lines, ...describeCookie(explanation), `May pass: ${nobody ? "nobody" : everyone ? "everyone" : callers}`];
}

/** What `dev` would run with. */
async function policyOf({ config, state: folder, var: overrides = {}, deployed }: ExplainOptions): Promise<Policy> {
  if (config === DEFAULT_CONFIG && !existsSync(config)) {
    const source = "ROUTES" in overrides ? "--var" : "default";
    const notes = source === "default" ? [`There is no ${DEFAULT_CONFIG} here, so this uses the default ROUTES.`] : [];
    const { warnings } = await reviewSettings(overrides, BASE_CATALOG);
    return { settings: overrides, source, notes, warnings: messagesOf(warnings) };
  }
  const state = localState(await loadProject(config), folder);
  const { project, varsFile } = state;
  const settings = deployed ? project.config.vars : localSettings(state, overrides);
  const layers = {
    "--var": overrides,
    [varsFile]: deployed ? {} : readVars(varsFile),
    [project.configPath]: project.config.vars,
  };
  const [source = "default"] = Object.entries(layers).find(([, layer]) => "ROUTES" in layer) ?? [];
  const settingWarnings = await warningsAbout(project, settings, await localCatalog(state));
  const warnings = [...(deployed ? [] : varsWarnings(varsFile)), ...messagesOf(settingWarnings)];
  const notes = [source === "default" ? "ROUTES is not set, so this uses the default." : `ROUTES comes from ${source}`];
  if (settings.ROUTES === "") notes.push("It is empty there, which means the default.");
  if (source === varsFile) notes.push("A deploy does not read that file. Add --deployed to see what it would use.");
  return { settings, source, notes, warnings };
}

async function explain(method: string, path: string, options: ExplainOptions): Promise<void> {
  if (!/^[A-Za-z-]+$/.test(method) || !path.startsWith("/")) {
    throw new UsageError("Give a method and then a path that starts with /, such as: GET /users/1");
  }
  // The runtime resolves dot segments and encodes some characters before the Worker sees a path.
  const { pathname, search } = new URL(`http://localhost${path}`);
  const { settings, source, notes, warnings } = await policyOf(options);
  printNote(notes);
  printWarnings(warnings);
  const explanation = await explainRoute(settings.ROUTES, method.toUpperCase(), pathname + search, settings);
  printResult({ ...explanation, source, warnings }, describe(explanation));
}

export function register(program: Command): void {
  program
    .command("routes")
    .description("look into the route policy")
    .command("explain")
    .description("tell which rule decides a request and who may pass")
    .argument("<method>", "such as GET")
    .argument("<path>", "with its query, if any")
    .option("--state <folder>", "as for dev: the state whose .dev.vars and roles count")
    .addOption(varOption())
    .addOption(new Option("--deployed", "leave .dev.vars out, as a deploy does").conflicts("var"))
    .addOption(configOption())
    .addHelpText(
      "after",
      examples("edge-auth routes explain GET /users/1", "edge-auth routes explain GET '/public/..%2Fadmin'"),
    )
    .action(explain);
}
