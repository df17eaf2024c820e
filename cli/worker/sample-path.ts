// Finds a path to try, since a fixed one may be refused by the site's own rules.
import type { Settings } from "../project/config.ts";
import { type Rule, explainRoute } from "./functions.ts";

const MAX_CANDIDATES = 100;

function candidates(routes: Settings[string]): string[] {
  const rules = (typeof routes === "string" ? JSON.parse(routes.trim() || "[]") : routes) as { path: string }[];
  const paths = rules.map(({ path }) => path.replaceAll(/\{[^}]*\}/g, "1").replace(/\*$/, ""));
  // These go into a shell line as they are.
  return [...paths.filter((path) => /^[\w./-]+$/.test(path)).slice(0, MAX_CANDIDATES), "/"];
}

/** `preferred` or another path for which every rule that decides a GET passes `admits`. None if ROUTES is broken. */
export async function findPath(
  routes: Settings[string] | undefined,
  preferred: string,
  admits: (rule: Rule) => boolean,
): Promise<string | undefined> {
  try {
    for (const path of new Set([preferred, ...candidates(routes ?? "")])) {
      const { own_endpoint, unreadable, readings } = await explainRoute(routes, "GET", path);
      if (!own_endpoint && !unreadable && readings.every(({ rule }) => rule && admits(rule))) return path;
    }
  } catch {
    // The check of the settings reports it.
  }
  return undefined;
}
