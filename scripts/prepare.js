// npm runs this before it packs, also when it installs from a git URL or a folder.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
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
  const { build } = await import("esbuild");
  rmSync(join(root, "dist"), { recursive: true, force: true });
  // Node does not run TypeScript from inside node_modules.
  await build({
    entryPoints: [join(root, "cli", "main.ts")],
    outdir: join(root, "dist"),
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node22",
  });
  const { bundlePage } = await import("./console-page.js");
  mkdirSync(join(root, "dist", "console"));
  for (const [name, content] of await bundlePage()) writeFileSync(join(root, "dist", "console", name), content);
});
