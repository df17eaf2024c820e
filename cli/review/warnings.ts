// Settings that are valid, but are unlikely to do what their author meant.
import { type Project, type Settings, rawConfigOf } from "../project/config.ts";
import { type Catalog, type SettingWarning, reviewSettings } from "../worker/functions.ts";
import { misplacedSettings } from "./misplaced.ts";

/** Without a catalog, roles and scopes are not checked. */
export async function warningsAbout(
  project: Project,
  settings: Settings,
  catalog: Catalog | null,
): Promise<SettingWarning[]> {
  const { warnings, names } = await reviewSettings(settings, catalog);
  return [...misplacedSettings(await rawConfigOf(project), project.config.targetEnvironment, names), ...warnings];
}

export const messagesOf = (warnings: SettingWarning[]): string[] => warnings.map(({ message }) => message);
export const unsafeMessages = (warnings: SettingWarning[]): string[] =>
  messagesOf(warnings.filter(({ unsafe }) => unsafe));
export const otherMessages = (warnings: SettingWarning[]): string[] =>
  messagesOf(warnings.filter(({ unsafe }) => !unsafe));
