// Runs the tool inside the test's process. Each command evaluates the tool's code anew, with a
// `process` of its own, so commands share only libraries and the working directory.
import { EventEmitter } from "node:events";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import { build } from "esbuild";
import { CommandModules } from "./in-process-modules.js";
import { fetchThrough } from "./stand-ins.js";

const ROOT = join(import.meta.dirname, "../..");
const HOME = process.cwd();

let compiled;
let running = 0;
let runningIn;

/** Commander is bundled too, since it prints and reads the environment through `process`. */
async function compileTool() {
  const leaveOutLibraries = ({ onResolve }) =>
    onResolve({ filter: /^[@\w]/ }, ({ path }) => (path === "commander" ? undefined : { external: true }));
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, "cli/program.ts")],
    absWorkingDir: ROOT,
    write: false,
    bundle: true,
    platform: "node",
    format: "cjs",
    supported: { "dynamic-import": false },
    plugins: [{ name: "libraries", setup: leaveOutLibraries }],
    define: {
      "import.meta.dirname": JSON.stringify(join(ROOT, "dist")),
      "import.meta.url": JSON.stringify(pathToFileURL(join(ROOT, "dist/main.js"))),
    },
  });
  return compileFunction(outputFiles[0].text, ["module", "require", "process", "fetch"], { filename: "edge-auth" });
}

/** A process of its own would inherit no connection, such as one to a Worker that has restarted since. */
function fetchAfresh(url, options) {
  const headers = new Headers(options?.headers);
  headers.set("connection", "close");
  return fetch(url, { ...options, headers });
}

async function runIn(folder, action) {
  [runningIn, running] = [folder, running + 1];
  process.chdir(folder);
  try {
    await action();
  } finally {
    if (--running === 0) process.chdir(HOME);
  }
}

/** Commands that overlap must agree on the working directory. */
export const canRunIn = (folder) => running === 0 || runningIn === folder;

/** Gives what tests use of a ChildProcess. A command that succeeds and still serves lasts until `kill`. */
export function startInProcess(args, { cwd, env }) {
  const streams = { stdin: new PassThrough(), stdout: new PassThrough(), stderr: new PassThrough() };
  const { pid, ppid, execPath, platform } = process;
  const ownProcess = Object.assign(new EventEmitter(), streams, {
    pid,
    ppid,
    execPath,
    platform,
    env,
    cwd: () => process.cwd(),
  });
  const modules = new CommandModules(ownProcess);
  const { promise: killed, resolve: kill } = Promise.withResolvers();
  const child = Object.assign(new EventEmitter(), streams, { exitCode: null, kill });

  async function live() {
    let serves;
    await runIn(cwd, async () => {
      const evaluate = await (compiled ??= compileTool());
      const module = { exports: {} };
      evaluate(
        module,
        modules.require,
        ownProcess,
        env.STAND_IN_WORKER ? fetchThrough(env.STAND_IN_WORKER, fetchAfresh) : fetchAfresh,
      );
      await module.exports.run(args);
      serves = !ownProcess.exitCode && modules.isServing;
      // Its listeners may use relative paths.
      if (!serves) ownProcess.emit("exit");
    });
    if (serves) await killed;
    await modules.close();
    for (const stream of [streams.stdout, streams.stderr]) stream.end();
    child.exitCode = ownProcess.exitCode ?? 0;
    child.emit("close", child.exitCode);
  }
  live().catch((error) => child.emit("error", error));
  return child;
}
