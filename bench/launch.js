// `npm run bench` and `npm run soak`: sets up, then runs the named program on the project's Node.
import { join } from "node:path";
import { installPackages, projectNode } from "../scripts/setup/packages.js";
import { main, run } from "../scripts/setup/process.js";
import { buildWorker } from "../scripts/setup/worker.js";

await main(async () => {
  const [name, ...args] = process.argv.slice(2);
  const needsBuild = !args.some((arg) => /^(--build(=|$)|--help$|-h$)/.test(arg));
  await (needsBuild ? buildWorker() : installPackages());
  await run(projectNode, [join(import.meta.dirname, `${name}.ts`), ...args], {
    keepStdout: true,
    failure: `npm run ${name} failed.`,
  });
});
