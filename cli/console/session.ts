import type { Caller } from "../api/types.ts";

/** What the tool tells the console's page about its login. */
export interface ConsoleSession {
  url: string;
  account: Caller;
  /** The sections that this admin may read. */
  may: string[];
}
