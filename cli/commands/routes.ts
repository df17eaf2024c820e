import { existsSync } from "node:fs";
import type { Command } from "commander";
import { UsageError } from "../errors.ts";
import { examples, printNote, printResult } from "../output.ts";
import { DEFAULT_CONFIG, configOption, loadProject } from "../project.ts";
import { type RouteExplanation, type Rule, explainRoute } from "../worker-functions.ts";

function whoMayPass({ allow, scopes }: Rule): string {
  const who = allow.includes("guest") ? "everyone" : allow.length > 0 ? `role ${allow.join(" or ")}` : "nobody";
  return scopes.length > 0 ? `${who} with scope ${scopes.join(" and ")}` : who;
}

function describeReading({ method, path, rule }: RouteExplanation["readings"][number]): string {
  if (!rule) return `${method} ${path}: no rule matches`;
  const methods = rule.methods ? `${rule.methods.join(",")} ` : "";
  return `${method} ${path}: rule ${rule.index + 1} (${methods}${rule.path}) allows ${whoMayPass(rule)}`;
}

function describe({ own_endpoint, unreadable, readings, everyone, nobody }: RouteExplanation): string[] {
  if (own_endpoint)
    return ["The Worker answers this path itself. ROUTES does not apply, and the origin never sees it."];
  const [asWritten, ...others] = readings.map(describeReading);
  const lines = asWritten ? [asWritten] : [];
  if (others.length > 0) lines.push("An origin could also read it as:", ...others.map((line) => `  ${line}`));
  if (unreadable) lines.push("An origin could read it as a path above the root.");

  const needs = new Set(readings.flatMap(({ rule }) => (rule ? whoMayPass(rule) : [])));
  needs.delete("everyone");
  const callers = `callers with ${[...needs].join(", and also ")}`;
  return [...lines, `May pass: ${nobody ? "nobody" : everyone ? "everyone" : callers}`];
}

async function routesOf(config: string) {
  if (config !== DEFAULT_CONFIG || existsSync(config)) return (await loadProject(config)).config.vars.ROUTES;
  printNote(`There is no ${DEFAULT_CONFIG} here, so this uses the default ROUTES.`);
  return undefined;
}

async function explain(method: string, path: string, { config }: { config: string }): Promise<void> {
  if (!/^[A-Za-z-]+$/.test(method) || !path.startsWith("/")) {
    throw new UsageError("Give a method and then a path that starts with /, such as: GET /users/1");
  }
  // The runtime resolves dot segments and encodes some characters before the Worker sees a path.
  const { pathname, search } = new URL(`http://localhost${path}`);
  const explanation = await explainRoute(await routesOf(config), method.toUpperCase(), pathname + search);
  printResult(explanation, describe(explanation));
}

export function register(program: Command): void {
  program
    .command("routes")
    .description("look into the route policy")
    .command("explain")
    .description("tell which rule decides a request and who may pass")
    .argument("<method>", "such as GET")
    .argument("<path>", "with its query, if any")
    .addOption(configOption())
    .addHelpText(
      "after",
      examples("edge-auth routes explain GET /users/1", "edge-auth routes explain GET '/public/..%2Fadmin'"),
    )
    .action(explain);
}
