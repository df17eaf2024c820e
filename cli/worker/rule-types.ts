// What the Worker's code says about rules and settings. The console's page reads these too.

export interface Rule {
  index: number;
  path: string;
  methods: string[] | null;
  allow: string[];
  scopes: string[];
  pass_bearer?: boolean;
  browser?: "user" | "admin";
  second_factor?: boolean;
  read_ahead?: boolean;
}

/** One way in which an origin could read a request, and the rule that decides it. */
export interface Reading {
  method: string;
  path: string;
  rule: Rule | null;
  as_meant?: boolean;
}

export interface RouteExplanation {
  own_endpoint: boolean;
  /** Whose session cookie counts. */
  browser: "user" | "admin" | null;
  second_factor: boolean;
  unreadable: boolean;
  readings: Reading[];
  everyone: boolean;
  nobody: boolean;
}

export interface SettingWarning {
  setting: string;
  message: string;
  /** It may let in someone who was meant to stay out. */
  unsafe: boolean;
}

/** A warning in the Worker's JSON, whose released name for `unsafe` is `grave`. */
export type ReportedWarning = Omit<SettingWarning, "unsafe"> & { grave: boolean };

export const toWarning = ({ setting, message, grave }: ReportedWarning): SettingWarning => ({
  setting,
  message,
  unsafe: grave,
});
