/** Only a `problem` fails the run. `unknown` is for what cannot be told from here. */
export interface Finding {
  status: "ok" | "unknown" | "warning" | "problem";
  messages: string[];
}

export const ok = (message: string): Finding => ({ status: "ok", messages: [message] });
export const unknown = (...messages: string[]): Finding => ({ status: "unknown", messages });
export const warning = (...messages: string[]): Finding => ({ status: "warning", messages });
export const problem = (...messages: string[]): Finding => ({ status: "problem", messages });

export function finding(problems: string[], otherwise: string, warnings: string[] = []): Finding {
  if (problems.length > 0) return problem(...problems, ...warnings.map((message) => `warning: ${message}`));
  return warnings.length > 0 ? warning(...warnings) : ok(otherwise);
}
