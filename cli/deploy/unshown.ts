// Generated secrets that the operator has yet to see. Cloudflare cannot give them back, so each is
// saved here before it is sent, and the file goes once a finished deploy has shown them.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { readPrivateJson, writePrivateFile } from "../private-file.ts";
import { type Project, workFolder } from "../project.ts";
import type { NewClient } from "../worker-functions.ts";

export interface Unshown {
  originSecret?: string;
  clients: Record<string, NewClient>;
}

export const unshownPath = (project: Project) => join(workFolder(project), "unshown-secrets.json");

export function readUnshown(project: Project): Unshown {
  return readPrivateJson<Unshown>(unshownPath(project)) ?? { clients: {} };
}

export function saveUnshown(project: Project, more: Partial<Unshown>): void {
  writePrivateFile(unshownPath(project), JSON.stringify({ ...readUnshown(project), ...more }, null, 2));
}

export function forgetUnshown(project: Project): void {
  rmSync(unshownPath(project), { force: true });
}
