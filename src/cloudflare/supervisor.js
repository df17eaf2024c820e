// Keeps one live instance of a Wasm module, and replaces it after a trap.

/**
 * What wasm-bindgen generates. Each instance has a copy of its own, so that a callback of one that has
 * trapped can never reach into the memory of the next.
 * @template Exports
 * @typedef {(host: object) => Exports & { __wbg_set_wasm(exports: object): void }} Glue
 */

/**
 * @template Exports
 * @param {WebAssembly.Module} module
 * @param {Glue<Exports>} glue
 * @param {object} host the functions that the Rust code imports
 * @returns {() => Exports} gives the live instance, and starts one if there is none
 */
export function supervise(module, glue, host) {
  /** @type {Exports | undefined} */
  let live;
  return () => (live ??= instantiate(module, glue, host, () => (live = undefined)));
}

/**
 * @template Exports
 * @param {WebAssembly.Module} module
 * @param {Glue<Exports>} glue
 * @param {object} host
 * @param {() => void} onTrap
 * @returns {Exports}
 */
function instantiate(module, glue, host, onTrap) {
  /** @type {Set<(result: undefined) => void>} */
  const waiting = new Set();
  let hasTrapped = false;

  /**
   * The result of a task of this instance, or undefined if the instance traps first.
   * @param {Promise<unknown>} task
   */
  const unlessTrapped = (task) =>
    new Promise((resolve, reject) => {
      waiting.add(resolve);
      task.then(resolve, reject).finally(() => waiting.delete(resolve));
    });

  /**
   * Whatever is thrown through Wasm skips its clean-up, so nothing in that instance can be trusted again.
   * @param {Function} call
   */
  const guarded =
    (call) =>
    (/** @type {unknown[]} */ ...values) => {
      if (hasTrapped) throw new Error("This Wasm instance has trapped.");
      try {
        return call(...values);
      } catch (error) {
        if (!hasTrapped) onTrap();
        hasTrapped = true;
        for (const resolve of waiting) resolve(undefined);
        throw error;
      }
    };

  const bindings = glue({ ...host, unlessTrapped });
  const { exports } = new WebAssembly.Instance(module, { "./index_bg.js": /** @type {WebAssembly.ModuleImports} */ (bindings) });
  const entries = Object.entries(exports).map(([name, value]) => [name, typeof value === "function" ? guarded(value) : value]);
  bindings.__wbg_set_wasm(Object.fromEntries(entries));
  /** @type {() => void} */ (exports.__wbindgen_start)();
  return bindings;
}
