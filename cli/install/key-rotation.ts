// Publish, switch, retire. Each step may be repeated, and is recorded only after it took effect.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { formatTime } from "../api/time.ts";
import { readPrivateJson, writePrivateFile } from "../project/private-file.ts";
import { CliError } from "../terminal/errors.ts";
import type { Install } from "./install.ts";
import { type PublicKey, generateSigningKey, publicKeyOf } from "./secrets.ts";

/** Time for a change to reach every location, and for verifiers to fetch the keys again. */
const SETTLING_SECONDS = 600;

export type Step = "publish" | "switch" | "retire";

interface Rotation {
  next: Step;
  not_before: number;
  kid: string;
  /** Kept only until the switch. */
  private_key?: string;
  old_keys: PublicKey[];
}

export interface RotationStatus {
  done: Step;
  kid: string;
  next: Step | null;
  not_before: number | null;
}

const now = () => Math.floor(Date.now() / 1000);
const keySet = (keys: PublicKey[]) => JSON.stringify({ keys });

async function begin(install: Install): Promise<Rotation> {
  const privateKey = generateSigningKey();
  const { kid } = publicKeyOf(privateKey);
  return { next: "publish", not_before: 0, kid, private_key: privateKey, old_keys: await install.publishedKeys() };
}

async function publish(install: Install, rotation: Rotation): Promise<Rotation> {
  await install.putSecrets({ VERIFY_KEYS: keySet([...rotation.old_keys, publicKeyOf(rotation.private_key ?? "")]) });
  return { ...rotation, next: "switch", not_before: now() + SETTLING_SECONDS };
}

async function switchKey(install: Install, { private_key = "", ...rotation }: Rotation): Promise<Rotation> {
  await install.putSecrets({ SIGNING_KEY: private_key, VERIFY_KEYS: keySet(rotation.old_keys) });
  // The Worker's own record of when its last token expires, whatever ACCESS_TOKEN_TTL has been.
  const [horizon] = await install.query("SELECT expires_at FROM token_horizon");
  return {
    ...rotation,
    next: "retire",
    not_before: Math.max(Number(horizon?.expires_at ?? 0), now()) + SETTLING_SECONDS,
  };
}

async function requireReady(install: Install, rotation: Rotation, file: string, force: boolean): Promise<void> {
  if (!force && now() < rotation.not_before) {
    const risk =
      rotation.next === "switch" ? "verifiers may not know the new key yet" : "tokens of the old key are still valid";
    throw new CliError(
      `Too early to ${rotation.next}: ${risk}. Run this again after ${formatTime(rotation.not_before)}, or add --force.`,
    );
  }
  const [signing, ...others] = (await install.publishedKeys()).map(({ kid }) => kid);
  // Retiring now would drop the new key and keep the old one.
  if (rotation.next === "retire" && others.includes(rotation.kid)) {
    throw new CliError(
      `The Worker signs with the old key, as it does after a rollback. Try again in a minute, or delete ${file} to start over.`,
    );
  }
  if (![signing, ...others].includes(rotation.kid)) {
    throw new CliError(
      `The Worker does not publish the new key ${rotation.kid}. Try again in a minute, or delete ${file} to start over.`,
    );
  }
}

export async function takeNextStep(install: Install, { force }: { force: boolean }): Promise<RotationStatus> {
  if ("VERIFY_KEYS" in install.project.config.vars) {
    throw new CliError("A rotation keeps VERIFY_KEYS as a secret. Remove it from [vars] and deploy first.");
  }
  const file = join(install.workFolder, "key-rotation.json");
  const save = (rotation: Rotation) => writePrivateFile(file, JSON.stringify(rotation, null, 2));
  const rotation = readPrivateJson<Rotation>(file) ?? (await begin(install));
  const { next: done, kid } = rotation;
  if (done === "publish") save(rotation);
  else await requireReady(install, rotation, file, force);

  if (done === "retire") {
    await install.putSecrets({ VERIFY_KEYS: null });
    rmSync(file);
    return { done, kid, next: null, not_before: null };
  }
  const advanced = await (done === "publish" ? publish : switchKey)(install, rotation);
  save(advanced);
  return { done, kid, next: advanced.next, not_before: advanced.not_before };
}
