// After an upload: does a request get through the deployed Worker to the origin?
import { setTimeout as sleep } from "node:timers/promises";
import { type Finding, unknown } from "../doctor/finding.ts";
import { checkHealth, isServing } from "../doctor/health.ts";
import { checkThroughWorker } from "../doctor/through-worker.ts";
import { Unreachable } from "../network/http.ts";
import type { Settings } from "../project/config.ts";

/** The version before this one can still answer for a few seconds. */
const WAITS_MS = [1000, 3000];
const NOT_YET = "A new address can take some minutes to get its DNS record and certificate.";

async function tryOnce(url: string, settings: Settings, hasNewSecret: boolean): Promise<Finding[]> {
  try {
    const health = await checkHealth({ url });
    if (!isServing(health)) return [health];
    const request = await checkThroughWorker({ url, settings, path: "/", hasNewSecret });
    return health.status === "ok" ? [request] : [health, request];
  } catch (error) {
    if (error instanceof Unreachable) return [unknown(`${error.message}. ${NOT_YET}`)];
    throw error;
  }
}

export async function smokeTest(url: string, settings: Settings, hasNewSecret: boolean): Promise<Finding[]> {
  let findings = await tryOnce(url, settings, hasNewSecret);
  for (const wait of WAITS_MS) {
    if (findings.every(({ status }) => status !== "problem")) break;
    await sleep(wait);
    findings = await tryOnce(url, settings, hasNewSecret);
  }
  return findings;
}
