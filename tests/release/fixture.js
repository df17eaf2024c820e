// The files of a frozen state. Each folder here is a release.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";

const PARTS = ["storage", "held", "answers", "operations"];

export const RELEASES = readdirSync(import.meta.dirname, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);

export function writeFixture(folder, fixture) {
  mkdirSync(folder, { recursive: true });
  for (const part of PARTS) writeFileSync(join(folder, `${part}.json`), `${JSON.stringify(fixture[part], null, 1)}\n`);
}

export function readFixture(folder) {
  const fixture = Object.fromEntries(
    PARTS.map((part) => [part, JSON.parse(readFileSync(join(folder, `${part}.json`), "utf8"))]),
  );
  // The first release recorded neither.
  fixture.storage.migrations ??= 1;
  fixture.storage.frozenAt ??= decodeJwt(fixture.held.machineToken).iat;
  return fixture;
}
