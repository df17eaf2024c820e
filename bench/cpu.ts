// The CPU time of workerd, which other work on the machine disturbs less than it does throughput.
import { existsSync, readdirSync, readFileSync } from "node:fs";

function ofEachThread(pid: number | string, file: string): string[] {
  return readdirSync(`/proc/${pid}/task`).flatMap((thread) => {
    try {
      return [readFileSync(`/proc/${pid}/task/${thread}/${file}`, "utf8")];
    } catch {
      // The thread has ended.
      return [];
    }
  });
}

/** Microseconds so far, of the workerd that this process has started. NaN where /proc does not tell. */
export function workerdCpu(): number {
  if (!existsSync("/proc/self/schedstat")) return NaN;
  const children = ofEachThread(process.pid, "children").join(" ").split(" ").filter(Boolean);
  const workerd = children.find((pid) => readFileSync(`/proc/${pid}/comm`, "utf8").startsWith("workerd"));
  if (!workerd) return NaN;
  return ofEachThread(workerd, "schedstat").reduce((sum, line) => sum + parseInt(line) / 1000, 0);
}
