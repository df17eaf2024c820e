import { main } from "./setup/process.js";
import { buildWorker } from "./setup/worker.js";

await main(buildWorker);
