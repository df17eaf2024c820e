// The package's console commands against the built Worker, and its source under PHP's checkers.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, test } from "node:test";
import { bodyOf } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { startMailbox } from "../support/mailbox.js";
import { Management } from "../support/management.js";
import { ROOT } from "../support/miniflare-workers.js";
import { FLUSH, newAccount, save, siteFor, STACKS } from "./dotkernel/site.js";

// phpcs.xml includes `php -l`.
for (const line of ["phpcs", "phpmd src text phpmd.xml", "composer validate --strict --no-check-version"]) {
  test(`the package passes ${line}`, () => {
    const [command, ...args] = line.split(" ");
    const { status, stdout, stderr } = spawnSync(command, args, { cwd: join(ROOT, "dotkernel"), encoding: "utf8" });
    assert.equal(status, 0, stdout + stderr);
  });
}

for (const [name, stack] of Object.entries(STACKS)) {
  describe(name, () => {
    const site = siteFor(stack);

    test("install can be repeated, and names what is wrong without showing a secret", async () => {
      assert.match((await site.command("install")).output, /^The outbox table exists/);
      const lesser = await site.admin.newClient({ client_credentials: true, manage_users: true });
      for (const [settings, message] of [
        [lesser.credentials, /needs manage_admins/],
        [{ client_secret: "hush" }, /answered 401.*client_secret/],
        [{ origin_secrets: ["hush"] }, /origin_secrets needs/],
        [{ origin_secrets: [] }, /origin_secrets needs/],
        [{ url: `${site.relay.url}/hush` }, /url needs https and a host alone/],
        [{ allow_direct: "false" }, /allow_direct needs true or false/],
        [{ timeout: 0 }, /timeout needs/],
        [{ alow_direct: true }, /alow_direct is unknown/],
        [{ entities: { user: "Nowhere" } }, /entities\.user needs/],
      ]) {
        const { code, output } = await site.command("install", settings);
        assert.match(output, message);
        assert.doesNotMatch(output, /hush/);
        assert.equal(code, 1);
      }
    });

    test("install refuses a Worker that resets passwords by mail", async (t) => {
      const mailbox = await startMailbox();
      const edge = await startEdge({ settings: mailbox.settings });
      t.after(() => Promise.all([edge.stop(), mailbox.stop()]));
      const { credentials } = await (
        await Management.signIn(edge)
      ).newClient({ client_credentials: true, manage_users: true, manage_admins: true });
      const { code, output } = await site.command("install", { url: edge.url, ...credentials });
      assert.match(output, /Remove MAIL_FROM and MAIL_WEBHOOK/);
      assert.equal(code, 1);
    });

    test("compare reports each kind of difference, and fixes it when told to", async () => {
      const [same, stale, gone, erased] = await Promise.all(
        ["user", "user", "user", "admin"].map((kind) => site.created(kind)),
      );
      const { access_token: token } = bodyOf(await site.trySignIn(same));
      assert.deepEqual(await site.command("compare"), {
        code: 0,
        output: "4 accounts compared: 0 differences, 0 fixed.\n",
      });

      const missing = newAccount("user", { identity: "<error>new</error>" });
      const extra = await site.admin.newUser();
      const changes = [save(stale, { password: "newer", roles: ["editor"] }), save(gone, { status: "deleted" })];
      await site.runUnheard([...changes, missing.create, ["erase", "admin", erased.id], FLUSH]);

      const report = await site.command("compare");
      const line = ({ kind = "user", id, identity }, words) => `${kind} ${id} (${identity}): ${words}`;
      const expected = [
        line(stale, "differs in password, roles"),
        line(gone, "deleted on the site"),
        line(missing, "missing in the Worker"),
        line(extra, "only in the Worker"),
        line(erased, "only in the Worker"),
        "4 accounts compared: 5 differences, 0 fixed.",
      ];
      assert.deepEqual(report.output.trim().split("\n").toSorted(), expected.toSorted());
      assert.equal(report.code, 1);
      assert.equal(await site.signsIn(stale), true);

      assert.match((await site.command("compare --mend")).output, /5 differences, 3 fixed/);
      assert.equal(await site.signsIn(stale, { password: "newer" }), true);
      assert.deepEqual(await Promise.all([missing, gone, erased].map((one) => site.signsIn(one))), [true, false, true]);

      assert.match((await site.command("compare --delete-extra")).output, /needs --mend/);
      assert.equal((await site.command("compare --mend --delete-extra")).code, 0);
      assert.equal(await site.signsIn(erased), false);
      assert.match((await site.command("compare")).output, / 0 differences/);
      bodyOf(await site.edge.call("/a", { token }));
      assert.equal((await site.admin.all("admins")).length, 1, "the Worker's own superuser stays");
    });

    test("compare goes past a page on both sides", async () => {
      const many = Array.from({ length: 520 }, () => newAccount().create);
      await site.runUnheard([...many, FLUSH]);
      assert.match(
        (await site.command("compare --mend")).output,
        /^524 accounts compared: 520 differences, 520 fixed/m,
      );
      const last = newAccount("user", { identity: "zz-last" });
      await site.run([last.create, FLUSH]);
      await site.runUnheard([["erase", "user", last.id], FLUSH]);
      assert.match((await site.command("compare")).output, /\(zz-last\): only in the Worker\n.* 1 differences/);
    });

    test("compare fails when the Worker is down", async () => {
      site.relay.fault = "down";
      const { code, output } = await site.command("compare");
      assert.match(output, /^Stopped\. .* did not answer/);
      assert.equal(code, 1);
    });
  });
}
