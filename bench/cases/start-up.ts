import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { OURS, type Case, type Figure } from "../case.ts";
import { wasmFiles } from "../options.ts";
import { peerBindings } from "../peers.ts";
import { benchWorker, bundle, edgeAuth, Runtime, settings } from "../runtime.ts";
import { compareTimes, type Timed } from "../times.ts";
import type { ColdStart } from "../workers/cold-host.ts";

const GATE = "gate.wasm";
const KEYS = "/.well-known/jwks.json";

export const size: Case = async ({ build }) => {
  const gzipped = async (file: string) => gzipSync(await readFile(join(build, file))).length / 1000;
  const files = wasmFiles(build);
  const total = (await Promise.all(files.map(gzipped))).reduce((sum, value) => sum + value);
  const figures: Figure[] = [{ label: "Wasm size, gzipped", value: total, unit: "KB", target: ["≤", 1100] }];
  if (files.includes(GATE)) {
    figures.push({
      label: "The gate's Wasm, gzipped",
      value: await gzipped(GATE),
      unit: "KB",
      target: ["≤", 200],
      isHeadline: true,
    });
  }
  return { figures, tables: [] };
};

export const coldStart: Case = async ({ build, rounds }) => {
  const edge = edgeAuth(OURS, build);
  const files = wasmFiles(build);
  const hostWorker = benchWorker("cold-host", {
    d1Databases: edge.d1Databases,
    dataBlobBindings: Object.fromEntries(files.map((file) => [file, join(build, file)])),
    serviceBindings: { ORIGIN: "origin", SELF: "cold-host" },
    workerLoaders: { LOADER: {} },
  });
  await using runtime = await Runtime.start([edge, hostWorker]);
  const { client, mint } = await runtime.install(OURS);
  const { token, identity } = await mint.caller(0);
  const host = await runtime.client("cold-host");
  const proxied = {
    path: "/users/1",
    headers: { authorization: `Bearer ${token}`, "x-expected-identity": identity },
    expected: `${identity} is ${identity}`,
  };
  const keys = { path: KEYS, headers: {}, expected: (await client.call(KEYS)).text };
  assert.match(keys.expected, /"keys"/);

  function timer(
    contender: Pick<ColdStart, "modules" | "wasmFiles" | "bindings">,
    { path, headers, expected }: typeof keys,
  ) {
    const start: ColdStart = { ...contender, compatibilityDate: edge.compatibilityDate, path, headers };
    return async () => {
      const answer = await host.call<Timed>("/start", { body: JSON.stringify(start) });
      assert.equal(answer.body?.text, expected, answer.text);
      return answer.body.ms;
    };
  }

  const modules = { "main.js": bundle("cold-main"), "index.js": await readFile(join(build, "index.js"), "utf8") };
  const ours = { modules, wasmFiles: files, bindings: settings };
  const { figures, tables } = await compareTimes(
    rounds,
    "Cold start to first authenticated answer ÷ the `jose` gateway",
    3,
    {
      [`Cold start, ${OURS}`]: timer(ours, proxied),
      "Cold start, jose gateway": timer(
        { modules: { "main.js": bundle("jose") }, wasmFiles: [], bindings: peerBindings },
        proxied,
      ),
      [`Cold start, ${OURS}, to the issuer's first answer (JWKS)`]: timer(ours, keys),
    },
  );
  return { figures: figures.map((figure) => ({ ...figure, isHeadline: true })), tables };
};
