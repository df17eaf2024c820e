// npm runs this before it packs, also when it installs from a git URL or a folder.
import { join, relative } from "node:path";
import { main, root, step } from "./setup/process.js";
import { buildWorker } from "./setup/worker.js";

/** npm also runs this after `npm install` in a checkout, where nobody asked for a build. */
function installingThisCheckout() {
  const { npm_command: command = "", INIT_CWD: startedIn = root } = process.env;
  return ["install", "ci", "exec"].includes(command) && !relative(root, startedIn).startsWith("..");
}

await main(async () => {
  if (installingThisCheckout()) return;
  await buildWorker();
  step("Bundling the edge-auth command");
  // Only now is esbuild sure to be installed.
  const { bundleTool } = await import("./bundle-tool.js");
  await bundleTool(join(root, "dist"));
});
