// Someone at a shell, with a folder and stored logins of their own.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { canRunIn, startInProcess } from "./in-process.js";

const MAIN = join(import.meta.dirname, "../../cli/main.ts");
/** Compiling the tool and wrangler anew is half of what each start costs. */
export const NODE_COMPILE_CACHE = join(import.meta.dirname, "../../.wrangler/compile-cache");

function watch(child, input) {
  // The tool may exit without reading its input.
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const ended = Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);
  return { child, done: ended.then(([[code], stdout, stderr]) => ({ code, stdout, stderr })) };
}

export class Operator {
  folder = mkdtempSync(join(tmpdir(), "edge-auth-operator-"));

  /** Starts the tool as a process of its own. `done` gives `{code, stdout, stderr}`. With `input: null`, stdin stays open. */
  spawn(args, { input = "", env } = {}) {
    return watch(spawn(process.execPath, [MAIN, ...args], { cwd: this.folder, env: this.#environment(env) }), input);
  }

  /** Like `spawn`, but in this process, which saves loading Node, the tool and wrangler. It gets no signals. */
  start(args, { input = "", env } = {}) {
    if (!canRunIn(this.folder)) return this.spawn(args, { input, env });
    return watch(startInProcess(args, { cwd: this.folder, env: this.#environment(env) }), input);
  }

  run(args, options) {
    return this.start(args, options).done;
  }

  #environment(more) {
    return { PATH: process.env.PATH, XDG_CONFIG_HOME: this.folder, NODE_COMPILE_CACHE, ...more };
  }

  /** Runs the tool as if at a terminal. Each reply answers one prompt, and gets the stderr so far. */
  converse(args, replies, env) {
    const NODE_OPTIONS = "--import=data:text/javascript,process.stdin.isTTY=true";
    const { child, done } = this.spawn(args, { input: null, env: { ...env, NODE_OPTIONS } });
    let [shown, next] = ["", 0];
    child.stderr.on("data", async (chunk) => {
      shown += chunk;
      if (!shown.endsWith(": ")) return;
      const line = `${await replies[next++]?.(shown)}\n`;
      if (next < replies.length) child.stdin.write(line);
      else child.stdin.end(line);
    });
    return done;
  }

  /** Must succeed; gives the result under --json. */
  async json(args, options) {
    const { code, stdout, stderr } = await this.run([...args, "--json"], options);
    assert.equal(code, 0, stderr + stdout);
    return JSON.parse(stdout);
  }

  /** Must end with `code` and say `message`. */
  async fails(args, message, { code = 1, ...options } = {}) {
    const result = await this.run(args, options);
    assert.match(result.stderr, message);
    assert.equal(result.code, code);
    return result;
  }

  logIn(url, identity = "admin", password = "dotadmin") {
    return this.json(["login", identity, "--url", url], { input: `${password}\nadmin\n` });
  }

  loginFiles() {
    const logins = join(this.folder, "edge-auth", "logins");
    return readdirSync(logins).map((name) => join(logins, name));
  }

  storedLogin() {
    return JSON.parse(readFileSync(this.loginFiles()[0], "utf8"));
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), content);
    return name;
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** An operator who lasts as long as one test. */
export function newOperator(t) {
  const operator = new Operator();
  t.after(() => operator.remove());
  return operator;
}
