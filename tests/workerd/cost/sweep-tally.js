// A Worker that sums up the probe's record and clears it. Asked from Node, that takes three calls a request.
const total = (statements, name) => statements.reduce((sum, statement) => sum + (statement[name] ?? 0), 0);

export default {
  async fetch(_request, { EDGE }) {
    while (!(await EDGE.probe("isSettled"))) await scheduler.wait(2);
    const calls = await EDGE.probe("calls");
    if (calls.length > 0) await EDGE.probe("reset");
    const statements = calls.flatMap((call) => call.statements ?? []);
    const wrote = (pattern) =>
      statements.some(({ sql, parameters, rowsWritten }) => rowsWritten > 0 && pattern.test(`${sql} ${parameters}`));
    return Response.json({
      statements: statements.length,
      rowsRead: total(statements, "rowsRead"),
      rowsWritten: total(statements, "rowsWritten"),
      // A guess takes a place in the throttle before it is hashed.
      hashesPassword: wrote(/INTO sign_in_attempts|\$argon2id\$/),
      spendsCredentials: wrote(/INTO revocations|DELETE FROM mail_links/),
    });
  },
};
