import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { OURS, type Case } from "../case.ts";
import { peerBindings } from "../peers.ts";
import { benchWorker, bundle, edgeAuth, Runtime, settings } from "../runtime.ts";
import { compareTimes, type Timed } from "../times.ts";
import type { ColdStart } from "../workers/cold-host.ts";

export const size: Case = async ({ build }) => {
  const value = gzipSync(await readFile(join(build, "index_bg.wasm"))).length / 1000;
  return { figures: [{ label: "Wasm size, gzipped", value, unit: "KB", target: ["≤", 650] }], tables: [] };
};

export const coldStart: Case = async ({ build, rounds }) => {
  const edge = edgeAuth(OURS, build);
  const hostWorker = benchWorker("cold-host", {
    d1Databases: edge.d1Databases,
    dataBlobBindings: { WASM: join(build, "index_bg.wasm") },
    serviceBindings: { ORIGIN: "origin", SELF: "cold-host" },
    workerLoaders: { LOADER: {} },
  });
  await using runtime = await Runtime.start([edge, hostWorker]);
  const { token, identity } = await (await runtime.install(OURS)).mint.caller(0);
  const host = await runtime.client("cold-host");
  const headers = { authorization: `Bearer ${token}`, "x-expected-identity": identity };

  function timer(contender: Pick<ColdStart, "modules" | "withWasm" | "bindings">) {
    const start: ColdStart = { ...contender, compatibilityDate: edge.compatibilityDate, headers };
    return async () => {
      const answer = await host.call<Timed>("/start", { body: JSON.stringify(start) });
      assert.equal(answer.body?.text, `${identity} is ${identity}`, answer.text);
      return answer.body.ms;
    };
  }

  const modules = { "main.js": bundle("cold-main"), "index.js": await readFile(join(build, "index.js"), "utf8") };
  const { figures, tables } = await compareTimes(rounds, "Cold start to first authenticated answer ÷ the `jose` gateway", 2.5, {
    [`Cold start, ${OURS}`]: timer({ modules, withWasm: true, bindings: settings }),
    "Cold start, jose gateway": timer({ modules: { "main.js": bundle("jose") }, withWasm: false, bindings: peerBindings }),
  });
  return { figures: figures.map((figure) => ({ ...figure, isHeadline: true })), tables };
};
