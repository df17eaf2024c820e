// Generated secrets that the operator has yet to see. Cloudflare cannot give them back, so each is
// saved here before it is sent, and the file goes once a finished deploy has shown them.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { type Project, workFolder } from "../project/config.ts";
import { readPrivateJson, writePrivateFile } from "../project/private-file.ts";
import type { GeneratedClient } from "../worker/functions.ts";

export interface PendingSecrets {
  originSecret?: string;
  clients: Record<string, GeneratedClient>;
}

export const pendingSecretsPath = (project: Project) => join(workFolder(project), "unshown-secrets.json");

export function readPendingSecrets(project: Project): PendingSecrets {
  return readPrivateJson<PendingSecrets>(pendingSecretsPath(project)) ?? { clients: {} };
}

export function savePendingSecrets(project: Project, more: Partial<PendingSecrets>): void {
  writePrivateFile(pendingSecretsPath(project), JSON.stringify({ ...readPendingSecrets(project), ...more }, null, 2));
}

export function deletePendingSecrets(project: Project): void {
  rmSync(pendingSecretsPath(project), { force: true });
}
