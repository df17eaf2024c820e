// Puts contenders under load with wrk, in turns, and checks what they answer.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempDisposable, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { jwtVerify } from "jose";
import type { Options } from "./case.ts";
import { workerdCpu } from "./cpu.ts";
import { credentialOf, headersOf, type Caller } from "./fixtures.ts";
import type { Client } from "./harness.ts";
import { inTurns } from "./rounds.ts";
import { settings } from "./runtime.ts";

export const CONNECTIONS = 16;
const WARM_UP_SECONDS = 3;
const IDENTITY_HEADERS = ["kind", "identity", "roles", "id", "client", "scopes"].map((name) => `x-auth-${name}`);
const FORWARDING_HEADERS = ["x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip", "x-request-id"];

export interface Contender {
  label: string;
  client: Client;
  /** Used in a cycle that carries on from one round to the next. */
  callers: Caller[];
  sends: "nothing" | "headers" | "assertion";
  /** The Origin header of each request under load. */
  origin?: string;
}

export interface Sample {
  perSecond: number;
  p50Ms: number;
  p99Ms: number;
  /** Of all of workerd, so with the origin and the HTTP server. */
  cpuMicroseconds: number;
}

export interface Series {
  label: string;
  samples: Sample[];
}

/** What wrk cannot see: every header arrives, the assertion holds, and a changed token is refused. */
async function inspect({ label, client, callers, sends }: Contender): Promise<void> {
  if (sends === "nothing") return;
  const caller = callers[0]!;
  const { token, identity } = caller;
  const { status, text, body: seen } = await client.call("/users/echo", { headers: headersOf(caller) });
  assert.equal(status, 200, `${label} answered ${status}: ${text}`);
  for (const name of [...IDENTITY_HEADERS, ...FORWARDING_HEADERS]) assert(seen[name], `${label} sent no ${name}`);
  if (sends === "assertion") {
    const { payload } = await jwtVerify(seen["x-auth-assertion"]!, Buffer.from(settings.ORIGIN_SECRET));
    assert.deepEqual([payload.sub, payload.htm, payload.htu], [identity, "GET", "/users/echo"]);
  }
  const changed = await client.call("/users/echo", {
    headers: headersOf({ ...caller, token: `${token.slice(0, -10)}AAAAAAAAAA` }),
  });
  assert.equal(changed.status, 401, `${label} did not refuse a changed token`);
}

async function loadOn({ label, client, callers, origin }: Contender, file: string) {
  await writeFile(file, callers.map((caller) => `${caller.identity} ${credentialOf(caller).join(" ")}\n`).join(""));
  let used = "0";
  return async (seconds: number): Promise<Sample> => {
    const script = join(import.meta.dirname, "load.lua");
    const flags = ["-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, "--timeout", "10s", "-s", script];
    const cpuBefore = workerdCpu();
    const { stdout } = await promisify(execFile)("wrk", [
      ...flags,
      client.url,
      "--",
      file,
      used,
      ...(origin ? [origin] : []),
    ]);
    const result = /^result (\d+) (\d+) (\d+) (\d+) (\d+) (\d+) (.*)/m.exec(stdout);
    assert(result, `wrk gave no result:\n${stdout}`);
    const [, requests, microseconds, p50, p99, sent, failed, example] = result;
    assert(failed === "0" && requests !== "0", `${label}: ${failed} of ${requests} answers wrong or lost. ${example}`);
    used = sent!;
    const cpuMicroseconds = (workerdCpu() - cpuBefore) / +requests!;
    return {
      perSecond: (1e6 * +requests!) / +microseconds!,
      p50Ms: +p50! / 1000,
      p99Ms: +p99! / 1000,
      cpuMicroseconds,
    };
  };
}

export async function race(contenders: Contender[], { rounds, seconds }: Options): Promise<Series[]> {
  await using folder = await mkdtempDisposable(join(tmpdir(), "edge-auth-bench-"));
  const turns = [];
  for (const [index, contender] of contenders.entries()) {
    await inspect(contender);
    const load = await loadOn(contender, join(folder.path, `${index}.txt`));
    await load(WARM_UP_SECONDS);
    turns.push(async () => {
      // An isolate that idled through the others' turns has an old copy of the revocation log.
      await contender.client.call("/users/1", { headers: headersOf(contender.callers[0]!) });
      return load(seconds);
    });
  }
  const samples = await inTurns(rounds, turns);
  return contenders.map(({ label }, index) => ({ label, samples: samples[index]! }));
}
