// The `warnings` of /security/health in words. The console's page uses this file too.

const EXPLANATIONS = new Map([
  [
    "no_visitor_address",
    "The request reached the Worker without CF-Connecting-IP, so all callers share one throttle and one mail allowance. " +
      'Turn off "Remove visitor IP headers" in the Managed Transforms of the zone, and any rule that removes that header.',
  ],
  [
    "revocation_log_overflow",
    "The revocation log has more than 50,000 live entries, too many for the Worker to keep a copy. " +
      "It asks D1 about each token, and answers 503 while D1 is down. This ends as the entries expire, after ACCESS_TOKEN_TTL. " +
      "Look in the audit trail for what ends so many sessions. If that is normal for the site, shorten ACCESS_TOKEN_TTL.",
  ],
]);

/** A newer Worker may have warnings that this version does not know. */
export function explainWarnings(warnings: unknown): string[] {
  if (!Array.isArray(warnings)) return [];
  return warnings.map(
    (name) =>
      EXPLANATIONS.get(name) ??
      `The Worker warns of ${JSON.stringify(name)}, which this edge-auth does not know. Upgrade it, or see the Worker's log.`,
  );
}
