// Builds the Worker if need be, and renews the API's types on a Node that runs TypeScript.
import { join } from "node:path";
import { setUp } from "./setup/index.js";
import { projectNode } from "./setup/packages.js";
import { main, root, run } from "./setup/process.js";

await main(async () => {
  await setUp();
  await run(projectNode, [join(root, "scripts", "write-api-types.js")], { failure: "The types were not written." });
});
