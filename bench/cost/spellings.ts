// Odd requests, built from choices that a search can vary one at a time.
import { range } from "../fixtures.ts";

export interface OddRequest {
  name: string;
  method: string;
  target: string;
  headers?: Record<string, string>;
}

export const APP_ORIGIN = "https://app.test";
const PREFLIGHT = { origin: APP_ORIGIN, "access-control-request-method": "DELETE" };
const OVERRIDE = "?_method=DELETE";
/** Falling combining classes, which normalising has to sort. */
const MARKS = encodeURI("\u0345\u035d\u0315\u0301\u0316\u031b\u0327\u0334");

/** Each gives one step of readings.rs something to do, and so multiplies the readings. */
const ODDITIES = ["/%2561", "/%u0061", "/a%5Cb", "//a", "/a./b", "/a%20", "/a;b"];
const subsets = range(2 ** ODDITIES.length).map((bits) => ODDITIES.filter((_, index) => bits & (1 << index)).join(""));

export const CHOICES = {
  oddities: subsets,
  filler: ["a", "/a", "/", "/a.", "/a;", "%61", "%", "%u", "/%20", "%FF", MARKS, `/a${MARKS}`],
  // A segment that is compared with many rules is folded, unless it is much longer than they are.
  prefix: [
    "/api/items-150",
    "/api/ITEMS-150",
    `/api/${MARKS}`,
    `/api/a${MARKS.repeat(3)}`,
    "/api/%C4%B0tems-150",
    "/security",
    "/security/ui",
    "/oauth",
    "/mcp",
  ],
  order: ["oddities last", "oddities first"],
  method: ["POST", "GET", "OPTIONS"],
};
export type Spelling = Record<keyof typeof CHOICES, string>;

const repeatWithin = (bytes: number, unit: string) => unit.repeat(Math.max(0, Math.floor(bytes / unit.length)));
const shown = (text: string) => `\`${text.replaceAll(/(%C[CD]%\w\w)+/g, "MARKS")}\``;

export function spelt({ oddities, filler, prefix, order, method }: Spelling, bytes: number): OddRequest {
  const query = method === "POST" ? OVERRIDE : "";
  const filling = `/${repeatWithin(bytes - prefix.length - oddities.length - query.length - 1, filler)}`;
  const isLast = order === "oddities last";
  const parts = [`${shown(filler)} repeated`, ...(oddities ? [shown(oddities)] : [])];
  return {
    name: `${method} ${shown(prefix)}, ${(isLast ? parts : parts.toReversed()).join(", ")}`,
    method,
    target: prefix + (isLast ? filling + oddities : oddities + filling) + query,
    headers: method === "OPTIONS" ? PREFLIGHT : undefined,
  };
}

const post = (name: string, target: string): OddRequest => ({ name: `POST ${name}`, method: "POST", target });

export const KNOWN: OddRequest[] = [
  post("with 240 nested `%25`", `${`/api/items-150/%${"25".repeat(240)}61/`.padEnd(2000, "a")}${OVERRIDE}`),
  post("with a query of short pairs", `/api/items-150?${repeatWithin(15_000, "a=&")}`),
  post("with a query of `_method` pairs", `/api/items-150?${repeatWithin(15_000, "%5Fmethod=delete&")}`),
];
