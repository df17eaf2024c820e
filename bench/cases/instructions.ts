// Instructions a request, which other work on the machine disturbs far less than it does time.
import assert from "node:assert/strict";
import { Callgrind, hasValgrind } from "../callgrind.ts";
import { decimal, OURS, type Case } from "../case.ts";
import { requestEachOnce } from "../each-once.ts";
import { range, WEB_ORIGIN, type Caller } from "../fixtures.ts";
import type { Contender } from "../load.ts";
import { peerContender, peerWorker } from "../peers.ts";
import { edgeAuth, Runtime } from "../runtime.ts";

const WARM_CALLERS = 100;
const WARM_UP = 1500;
/** The first requests after a pause renew the copy of the revocation log, so they are not counted. */
const LEAD_IN = 16;
const MEASURED = 200;

/** Sends the next `count` of the contender's cycle of callers. */
function sender({ label, client, callers, origin }: Contender) {
  let sent = 0;
  const check = ({ identity }: Caller, answer: string) =>
    assert.equal(answer, `200 ${identity} is ${identity}`, `${label}: ${answer}`);
  return (count: number) => {
    const next = range(count, sent).map((n) => callers[n % callers.length]!);
    sent += count;
    return requestEachOnce(client.url, next, check, origin ? { origin } : {});
  };
}

export const instructions: Case = async ({ build }) => {
  if (!hasValgrind()) {
    console.error("Skipped: counting instructions needs valgrind. Run: sudo apt-get install valgrind");
    return { figures: [], tables: [] };
  }
  await using callgrind = await Callgrind.start();
  // One database, so that there is one slow sign-in. Each Worker still has its own isolate.
  await using runtime = await Runtime.start([
    edgeAuth(OURS, build),
    edgeAuth("cors", build, { database: OURS, changes: { CORS_ORIGINS: WEB_ORIGIN } }),
    edgeAuth("first-seen", build, { database: OURS }),
    peerWorker("headers-only"),
    peerWorker("jose"),
  ]);
  const { client, mint } = await runtime.install(OURS);
  const fresh = await mint.callers(WARM_UP + LEAD_IN + 2 * MEASURED);
  const callers = fresh.slice(0, WARM_CALLERS);
  const warm: Contender = { label: OURS, client, callers, sends: "assertion" };
  const contenders: Record<string, Contender> = {
    "headers-only": await peerContender(runtime, "headers-only", callers),
    warm,
    cors: { ...warm, label: `${OURS}, with CORS`, client: await runtime.client("cors"), origin: WEB_ORIGIN },
    "first-seen": {
      ...warm,
      label: `${OURS}, every token new`,
      client: await runtime.client("first-seen"),
      callers: fresh,
    },
    jose: await peerContender(runtime, "jose", callers),
  };

  const turns = Object.entries(contenders).map(([name, contender]) => ({
    name,
    label: contender.label,
    send: sender(contender),
  }));
  for (const { send } of turns) await send(WARM_UP);
  await callgrind.switchOn();
  const counts: number[] = [];
  for (const { name, send } of turns) {
    await send(LEAD_IN);
    counts.push((await callgrind.count(name, () => send(MEASURED))) / MEASURED);
  }
  const rows = counts.map((count, index) => [
    turns[index]!.label,
    decimal(count / 1000),
    decimal(count / counts[0]!, 2),
  ]);
  return {
    figures: [],
    tables: [{ title: "Instructions a request", head: ["Worker", "Thousands", "÷ headers only"], rows }],
  };
};
