// One install of the Worker, local or deployed, as the operator reaches it without signing in.
import type { Project, Settings } from "../project/config.ts";
import type { PublicKey } from "./secrets.ts";

export type Row = Record<string, string | number | null>;

export interface Install {
  project: Project;
  /** For messages: "the deployed Worker NAME" or "the local state in FOLDER". */
  label: string;
  /** Where the Worker serves, if known. */
  url: string | undefined;
  /** For files that must outlast one run. */
  workFolder: string;
  /** The text must hold nothing private: it may become an argument of wrangler. */
  query(sql: string): Promise<Row[]>;
  /** All of the script or none of it. */
  execute(sql: string): Promise<void>;
  /** The settings in force. A secret that cannot be read back has a well-formed stand-in. */
  settings(): Promise<Settings>;
  /** Changes them together; null removes one. */
  putSecrets(secrets: Record<string, string | null>): Promise<void>;
  publishedKeys(): Promise<PublicKey[]>;
}
