import assert from "node:assert/strict";
import { decodeJwt } from "jose";
import { decimal, OURS, type Case } from "../case.ts";
import { requestEachOnce } from "../each-once.ts";
import { addAccounts, identityOf, range } from "../fixtures.ts";
import { edgeAuth, Runtime } from "../runtime.ts";

const STAGES = 4;
const TOKENS_A_STAGE = 50_000;
const TOKENS_A_BATCH = 5_000;
const SIGN_INS = 50;

export const memory: Case = async ({ build }) => {
  await using runtime = await Runtime.start([edgeAuth(OURS, build, { probe: true })]);
  const { client, sql, mint } = await runtime.install(OURS);
  const probe = await runtime.probe(OURS);
  // Separate accounts, because the throttle counts attempts in flight.
  await addAccounts(sql, SIGN_INS);

  async function signIn(username: string) {
    assert.equal(decodeJwt((await client.signIn({ username })).access_token).sub, username);
  }

  const megabytes: number[] = [];
  let minted = 0;
  for (const stage of range(STAGES, 1)) {
    for (; minted < stage * TOKENS_A_STAGE; minted += TOKENS_A_BATCH) {
      await requestEachOnce(client.url, await mint.callers(TOKENS_A_BATCH, minted), ({ identity }, answer) =>
        assert.equal(answer, `200 ${identity} is ${identity}`),
      );
    }
    await Promise.all(range(SIGN_INS).map(identityOf).map(signIn));
    const { bytes, instances } = await probe.wasmMemory();
    assert.equal(instances, 1, "The Wasm instance was made anew, as after a panic");
    megabytes.push(bytes / 1e6);
  }

  const last = megabytes.at(-1)!;
  const growth = last - megabytes[STAGES / 2 - 1]!;
  const head = ["Distinct tokens so far", ...range(STAGES, 1).map((stage) => decimal(stage * TOKENS_A_STAGE))];
  const rows = [[`MB after ${SIGN_INS} more sign-ins at once`, ...megabytes.map((value) => decimal(value, 1))]];
  return {
    figures: [
      { label: "Wasm memory after 200,000 tokens and 50 sign-ins at once", value: last, unit: "MB", target: ["≤", 64] },
      { label: "Its growth over the last 100,000 tokens", value: growth, unit: "MB", target: ["≤", 1] },
    ],
    tables: [{ title: "Wasm memory", head, rows }],
  };
};
