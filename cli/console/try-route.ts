// `routes explain`, on the rules that the running Worker has.
import type { Management } from "../api/management.ts";
import { adminPath } from "../api/url.ts";
import { describe } from "../commands/routes.ts";
import { UsageError } from "../errors.ts";
import { type Rule, explainRoute } from "../worker-functions.ts";

interface RunningSettings {
  routes: Rule[];
  features: Record<string, boolean>;
}

/** A setting that turns each feature on. The features decide which paths the Worker answers itself. */
const SWITCHES = { browser: "BROWSER_SIGN_IN", mail: "MAIL_FROM", sign_up: "SIGN_UP", totp: "FACTOR_SECRET" };

export async function tryRoute(api: Management, method: string, path: string) {
  if (!/^[A-Za-z-]+$/.test(method) || !path.startsWith("/")) {
    throw new UsageError("Give a method and a path that starts with /, such as /users/1.");
  }
  const { routes, features } = await api.get<RunningSettings>(adminPath("settings"));
  const table = JSON.stringify(routes.map((rule) => ({ ...rule, index: undefined })));
  const on = Object.entries(SWITCHES).filter(([feature]) => features[feature]);
  const settings = Object.fromEntries(on.map(([, setting]) => [setting, "true"]));
  // The runtime resolves dot segments and encodes some characters before the Worker sees a path.
  const { pathname, search } = new URL(`http://localhost${path}`);
  const explanation = await explainRoute(table, method.toUpperCase(), pathname + search, settings);

  const lines = describe(explanation);
  const deciding = explanation.own_endpoint ? [] : explanation.readings.flatMap(({ rule }) => rule?.index ?? []);
  return { verdict: lines.at(-1), reasons: lines.slice(0, -1), deciding };
}
