// Runs wrangler's commands one after another in this process. Loading its libraries is four fifths of
// a command's cost, so those are shared; wrangler's own module is evaluated anew for each command.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { json } from "node:stream/consumers";
import { compileFunction, constants } from "node:vm";

const WRANGLER = createRequire(import.meta.url).resolve("wrangler");
const PARAMETERS = ["exports", "require", "module", "__filename", "__dirname"];
const evaluate = compileFunction(readFileSync(WRANGLER, "utf8"), PARAMETERS, {
  filename: WRANGLER,
  importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
});

/** Gives `{code, stdout, stderr}` at the moment when a process of its own would have ended. */
async function run({ args, env, cwd }) {
  const result = { code: 0, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    process[name].write = (chunk, ...rest) => {
      result[name] += chunk;
      rest.find((argument) => typeof argument === "function")?.();
      return true;
    };
  }
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  process.argv = [process.execPath, WRANGLER, ...args];
  process.exitCode = 0;
  process.exit = (code) => (process.exitCode = code);

  const module = { exports: {} };
  evaluate(
    module.exports,
    Object.assign(createRequire(WRANGLER), { main: module }),
    module,
    WRANGLER,
    dirname(WRANGLER),
  );
  await once(process, "beforeExit");
  return { ...result, code: process.exitCode };
}

const server = createServer(async (request, response) => {
  const command = await json(request);
  for (const handle of [server, request.socket]) handle.unref();
  const result = await run(command);
  server.ref();
  response.setHeader("connection", "close").end(JSON.stringify(result));
});
for (const emitter of [process, process.stdout, process.stderr]) emitter.setMaxListeners(0);
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
