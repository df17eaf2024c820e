// Stands between the Worker and its D1 and KV bindings: records each call and applies faults.
const KEPT_CALLS = 20_000;
const WRITING_SQL = /\b(INSERT|UPDATE|DELETE)\b/i;

let recorded = [];
let faults = [];
let tick = 0;

export const calls = (from = 0) => recorded.slice(from);
export const countCalls = () => recorded.length;
export const countHeld = () => recorded.filter((call) => call.held).length;
export const inject = (added) => void faults.push(...added.map((fault) => ({ skip: 0, times: Infinity, ...fault })));
export const heal = () => void (faults = []);

export function reset() {
  recorded = [];
  heal();
}

/** `invocation.answered` tells calls that the answer waited for from those in the background. */
export function watchedEnv(env, invocation) {
  const watched = { ...env };
  if (env.DB) watched.DB = watchedD1(env.DB, invocation);
  if (env.REFRESH_TOKENS) watched.REFRESH_TOKENS = watchedKv(env.REFRESH_TOKENS, invocation);
  return watched;
}

function watchedD1(db, invocation) {
  const statement = (sql, parameters) => ({ sql, parameters, bind: (...values) => statement(sql, values) });
  return replacing(db, {
    prepare: (sql) => statement(sql, []),
    batch(batch) {
      const statements = batch.map(({ sql, parameters }) => ({ sql, parameters }));
      const writes = statements.some(({ sql }) => WRITING_SQL.test(sql));
      return perform({ on: "d1", writes, statements }, invocation, async () => {
        const results = await db.batch(statements.map(({ sql, parameters }) => db.prepare(sql).bind(...parameters)));
        results.forEach(({ meta }, index) => {
          Object.assign(statements[index], { rowsRead: meta.rows_read, rowsWritten: meta.rows_written });
        });
        return results;
      });
    },
  });
}

function watchedKv(kv, invocation) {
  const watch =
    (method) =>
    (key, ...rest) => {
      const call = { on: `kv.${method}`, writes: method === "put" || method === "delete", key };
      return perform(call, invocation, () => kv[method](key, ...rest));
    };
  return replacing(kv, { get: watch("get"), put: watch("put"), delete: watch("delete"), list: watch("list") });
}

// workers-rs checks the binding's constructor name, hence a Proxy. Any other method throws, so that
// no storage call can go uncounted.
function replacing(binding, methods) {
  return new Proxy(binding, {
    get(target, name) {
      if (Object.hasOwn(methods, name)) return methods[name];
      if (name === "constructor" || typeof target[name] !== "function") return target[name];
      return () => {
        throw new Error(`The probe does not watch ${String(name)}()`);
      };
    },
  });
}

async function perform(call, invocation, realCall) {
  call.started = tick++;
  if (recorded.length < KEPT_CALLS) recorded.push(call);
  const fault = takeFault(call);
  call.fault = fault?.effect;
  try {
    if (!fault?.after) await disturb(fault, call);
    if (fault?.effect === "miss") return null;
    const result = await realCall();
    if (fault?.after) await disturb(fault, call);
    return result;
  } finally {
    call.ended = tick++;
    call.beforeAnswer = !invocation.answered;
  }
}

function takeFault(call) {
  for (const fault of faults) {
    if (fault.times === 0 || !call.on.startsWith(fault.on ?? "")) continue;
    if (fault.writes !== undefined && fault.writes !== call.writes) continue;
    if (fault.sql && !call.statements?.some(({ sql }) => new RegExp(fault.sql, "is").test(sql))) continue;
    if (fault.skip-- > 0) continue;
    fault.times--;
    return fault;
  }
}

async function disturb(fault, call) {
  if (fault?.effect === "error") throw new Error(fault.message ?? "Injected storage failure");
  if (fault?.effect === "delay") await scheduler.wait(fault.ms);
  if (fault?.effect === "hold") {
    call.held = true;
    // Polled, because one request may not wait on a promise that another one settles.
    while (faults.includes(fault)) await scheduler.wait(10);
    call.held = false;
  }
}
