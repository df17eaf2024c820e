// Lints the code that only compiles for Wasm. Further arguments go to cargo.
import { main, run } from "./setup/process.js";
import { WASM_TARGET, wasmEnvironment } from "./setup/toolchain.js";
import { WASM_PACKAGES } from "./setup/worker.js";

await main(async () => {
  // In the release profile, the macros that the build compiled serve again.
  const args = [
    "clippy",
    ...WASM_PACKAGES,
    "--package",
    "edge-bindings",
    "--release",
    "--target",
    WASM_TARGET,
    ...process.argv.slice(2),
    "--",
    "-D",
    "warnings",
  ];
  await run("cargo", args, { env: await wasmEnvironment() });
});
