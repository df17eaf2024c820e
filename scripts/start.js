import { join } from "node:path";
import { setUp } from "./setup/index.js";
import { projectNode } from "./setup/packages.js";
import { main, root, run } from "./setup/process.js";

await main(async () => {
  await setUp();
  const dev = [join(root, "cli", "main.ts"), "dev", "--config", join(root, "wrangler.toml"), "--origin", "demo"];
  await run(projectNode, [...dev, ...process.argv.slice(2)], {
    // A relative --state starts from where the user typed the command.
    cwd: process.env.INIT_CWD ?? process.cwd(),
    keepStdout: true,
    failure: "",
  });
});
