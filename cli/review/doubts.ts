// Settings that are valid, but are unlikely to do what their author meant.
import { type Project, type Settings, rawConfigOf } from "../project.ts";
import { type Catalog, type Doubt, reviewSettings } from "../worker-functions.ts";
import { misplacedSettings } from "./misplaced.ts";

/** Without a catalog, roles and scopes are not checked. */
export async function doubtsAbout(project: Project, settings: Settings, catalog: Catalog | null): Promise<Doubt[]> {
  const { doubts, names } = await reviewSettings(settings, catalog);
  return [...misplacedSettings(await rawConfigOf(project), project.config.targetEnvironment, names), ...doubts];
}

export const messagesOf = (doubts: Doubt[]): string[] => doubts.map(({ message }) => message);
export const graveOnes = (doubts: Doubt[]): string[] => messagesOf(doubts.filter(({ grave }) => grave));
export const lesserOnes = (doubts: Doubt[]): string[] => messagesOf(doubts.filter(({ grave }) => !grave));
