// The parts of the test harness that are used here, with types. The harness itself has none, so it
// is imported by a computed name, which tsc does not follow.
import type { V4WorkerOptions } from "miniflare";

export interface Answer<Body = unknown> {
  status: number;
  headers: Headers;
  text: string;
  /** The parsed JSON, if any. */
  body: Body;
}

export interface TokenPair {
  access_token: string;
  refresh_token: string;
}

export interface CallOptions extends RequestInit {
  token?: string;
  address?: string;
  form?: Record<string, string>;
}

export interface Client {
  url: string;
  call<Body = Record<string, string>>(path: string, options?: CallOptions): Promise<Answer<Body>>;
  signIn(fields?: object, options?: CallOptions): Promise<TokenPair>;
  refresh(refreshToken: string): Promise<TokenPair>;
  trySignIn(fields: object, options: CallOptions): Promise<Answer<TokenPair>>;
  tryRefresh(refreshToken: string, fields: object, options: CallOptions): Promise<Answer<TokenPair>>;
}

export interface StorageCall {
  on: string;
  statements?: { rowsRead: number; rowsWritten: number }[];
}

export interface Probe {
  calls(): Promise<StorageCall[]>;
  reset(): Promise<void>;
  inject(fault: { effect: "delay"; ms: number }): Promise<void>;
  untilSettled(): Promise<void>;
  advanceClock(seconds: number): Promise<void>;
  wasmMemory(): Promise<{ bytes: number; instances: number }>;
}

export type Settings = Record<"ISSUER" | "SIGNING_KEY" | "TOKEN_SECRET" | "ORIGIN_SECRET", string>;
export type Sql = (text: string) => Promise<Record<string, unknown>[]>;
export type Instance = Client & { probe: Probe };

export interface Edge extends Client {
  instances: Instance[];
  output: string[];
  logs: object[];
  sql: Sql;
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export interface Visitor {
  cookies: Map<string, string>;
  call(path: string, options?: CallOptions): Promise<Answer>;
}

interface Harness {
  NAVIGATION: Record<string, string>;
  Visitor: new (client: { call: Visitor["call"] }, address?: string) => Visitor;
  formOn(page: Answer): { action: string; fields: Record<string, string> };
  ISSUER: string;
  ADMIN: Harness["USER"];
  USER: Record<"client_id" | "client_secret" | "username" | "password", string>;
  Client: new () => Client;
  Probe: new (send: (...args: unknown[]) => Promise<unknown>) => Probe;
  defaultSecrets(): Omit<Settings, "ISSUER">;
  sequentialRoundTrips(calls: StorageCall[]): number;
  send(url: string, target: string, options: object): Promise<{ status: number }>;
  startEdge(options: object): Promise<Edge>;
  workersFor(options: object): [V4WorkerOptions, ...V4WorkerOptions[]];
}

const modules = ["client", "edge", "http", "keys", "miniflare-workers", "probe", "visitor"].map(
  (name) => import(`../tests/support/${name}.js`),
);

export const harness: Harness = Object.assign({}, ...(await Promise.all(modules)));
