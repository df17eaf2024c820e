// `routes explain`, on the rules that the running Worker has.
import type { Management } from "../api/management.ts";
import type { RunningSettings } from "../api/types.ts";
import { adminPath } from "../api/url.ts";
import { UsageError } from "../terminal/errors.ts";
import { type RouteExplanation, explainRoute } from "../worker/functions.ts";

/** Settings that turn each feature on. The features decide which paths the Worker answers itself. */
const SWITCHES: Record<string, object> = {
  browser: { BROWSER_SIGN_IN: "true" },
  mail: { MAIL_FROM: "set" },
  sign_up: { SIGN_UP: "true" },
  totp: { FACTOR_SECRET: "set" },
  dynamic_clients: { CLIENT_REGISTRATION: '["dynamic"]' },
};

export async function tryRoute(api: Management, method: string, path: string): Promise<RouteExplanation> {
  if (!/^[A-Za-z-]+$/.test(method) || !path.startsWith("/")) {
    throw new UsageError("Give a method and a path that starts with /, such as /users/1.");
  }
  const { routes, resources, features } = await api.get<RunningSettings>(adminPath("settings"));
  const table = JSON.stringify(routes.map((rule) => ({ ...rule, index: undefined })));
  const RESOURCES = JSON.stringify(resources.map((place) => ({ path: place, name: "Any" })));
  const settings = Object.assign(
    { RESOURCES },
    ...Object.entries(SWITCHES).map(([feature, on]) => features[feature] && on),
  );
  // The runtime resolves dot segments and encodes some characters before the Worker sees a path.
  const { pathname, search } = new URL(`http://localhost${path}`);
  return explainRoute(table, method.toUpperCase(), pathname + search, settings);
}
