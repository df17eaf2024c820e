// The package's listener and outbox, against the built Worker.
import assert from "node:assert/strict";
import { afterEach, describe, test } from "node:test";
import { bodyOf } from "../support/client.js";
import { assertEnded } from "../support/expect.js";
import { until } from "../support/until.js";
import { FLUSH, newAccount, save, siteFor, STACKS } from "./dotkernel/site.js";

for (const [name, stack] of Object.entries(STACKS)) {
  describe(name, () => {
    const site = siteFor(stack);
    const change = (account, fields, settings) => site.run([save(account, fields), FLUSH], settings);
    const callsDuring = async (action) => {
      site.relay.calls.length = 0;
      await action();
      return site.relay.calls;
    };
    afterEach(() => {
      site.relay.fault = undefined;
      site.sql("DELETE FROM {edge_auth_outbox}");
    });

    for (const [kind, idle] of Object.entries({ user: "pending", admin: "inactive" })) {
      test(`each step in the life of the ${kind} reaches the Worker`, async () => {
        const account = await site.created(kind, { status: idle });
        assert.equal((await site.held(account)).status, idle);
        assert.equal(await site.signsIn(account), false);

        await change(account, { status: "active" });
        assert.equal(await site.signsIn(account), true);

        await change(account, { password: "another" });
        assert.equal(await site.signsIn(account), false);
        account.password = "another";
        assert.equal(await site.signsIn(account), true);

        const identity = `Żaneta & 李/?${account.identity}`;
        await change(account, { identity });
        assert.equal(await site.signsIn(account), false);
        assert.equal(await site.signsIn(account, { username: identity }), true);

        await change(account, { status: idle });
        assert.equal(await site.signsIn(account, { username: identity }), false);

        await site.run([["erase", kind, account.id], FLUSH]);
        assert.equal(await site.held(account), undefined);
        assert.equal(site.queued, 0);
      });
    }

    test("roles follow when they are added, replaced or emptied", async () => {
      const user = await site.created();
      await site.run([["addRole", "user", user.id, "editor"], FLUSH]);
      assert.deepEqual((await site.held(user)).roles.toSorted(), ["editor", "user"]);
      for (const roles of [["guest"], []]) {
        await change(user, { roles });
        assert.deepEqual((await site.held(user)).roles, roles);
      }
    });

    test("a user who is only marked as deleted is deleted, and their tokens end", async () => {
      const user = await site.created();
      const tokens = bodyOf(await site.trySignIn(user));
      await change(user, { status: "deleted" });
      assert.equal(await site.held(user), undefined);
      await assertEnded(site.edge, tokens);
    });

    test("the hash is sent and never the password, and other fields cause no call", async () => {
      const user = await site.created();
      const calls = await callsDuring(() => change(user, { password: "never sent" }));
      assert.match(JSON.parse(calls.at(-1).body).password_hash, /^\$2y\$04\$/);
      assert.doesNotMatch(JSON.stringify(calls), /never sent/);
      assert.deepEqual(await callsDuring(() => change(user, { firstName: "Ana" })), []);
    });

    test("a transaction that rolls back sends nothing and leaves nothing queued", async () => {
      const [user, other] = [await site.created(), newAccount()];
      const steps = [["beginTransaction"], save(user, { password: "undone" }), other.create, FLUSH];
      assert.deepEqual(await callsDuring(() => site.run([...steps, ["rollback"]])), []);
      assert.deepEqual(await callsDuring(() => site.run(steps)), [], "left open when the script ends");
      assert.equal(site.queued, 0);
      assert.equal(await site.signsIn(user), true);

      await site.run([...steps, ["commit"]]);
      assert.equal(await site.signsIn(user, { password: "undone" }), true);
      assert.equal(await site.signsIn(other), true);
    });

    test("a flush that the database refuses sends nothing", async () => {
      const [user, other] = [await site.created(), await site.created()];
      const steps = [save(user, { password: "undone" }), save(other, { identity: user.identity }), FLUSH];
      const calls = await callsDuring(async () => assert.match((await site.begin(steps).done).output, /UniqueConstr/));
      assert.deepEqual([calls, site.queued], [[], 0]);
    });

    for (const fault of ["down", 502, 200]) {
      test(`while the Worker's address is ${fault}, changes wait and are reported, then the newest is sent`, async () => {
        const user = await site.created();
        site.relay.fault = fault;
        for (const password of ["second", "third"]) {
          const log = await change(user, { password });
          assert.match(log, /edge-auth: account changes stay queued/);
          assert.doesNotMatch(log, /\$2y\$/);
        }
        assert.equal((await site.command("send")).code, 1);
        assert.match(site.sql("SELECT max(last_error) FROM {edge_auth_outbox}"), /did not answer|without JSON/);

        site.relay.fault = undefined;
        assert.deepEqual(await site.command("send"), { code: 0, output: "1 sent, 0 refused.\n" });
        assert.equal(await site.signsIn(user, { password: "third" }), true);
        assert.equal(await site.signsIn(user), false);

        site.ageQueue();
        await site.command("send");
        assert.equal(site.queued, 0);
        assert.deepEqual(await site.command("send"), { code: 0, output: "" });
      });
    }

    test("without cron, a later request sends what is overdue", async () => {
      const user = await site.created();
      site.relay.fault = "down";
      await site.run([["erase", "user", user.id], FLUSH]);
      site.relay.fault = undefined;
      site.ageQueue();
      bodyOf(await site.edge.call("/public/page"));
      assert.deepEqual([await site.held(user), site.queued], [undefined, 0]);
    });

    test("while the Worker is down, a change to an admin fails and is not stored", async () => {
      const admin = await site.created("admin");
      site.relay.fault = "down";
      const { code, output } = await site.begin([save(admin, { status: "inactive" }), FLUSH]).done;
      assert.notEqual(code, 0);
      assert.match(output, /so nothing was changed/);
      assert.equal(site.sql(`SELECT status FROM {admins} WHERE identity = '${admin.identity}'`), "active");
    });

    test("a second change waits for the call of the first", async () => {
      const user = await site.created();
      const arrived = site.relay.holdNextPut();
      const first = change(user, { password: "first" });
      const release = await arrived;
      const second = change(user, { password: "second" });
      const waiting = {
        v4: "SELECT count(*) FROM information_schema.processlist WHERE info LIKE 'UPDATE users%'",
        v7: "SELECT count(*) FROM pg_locks WHERE NOT granted",
      };
      await until(() => site.sql(waiting[stack.version]) === "1", "the second change to wait");
      await Promise.all([release(), first, second]);
      assert.equal(await site.signsIn(user, { password: "second" }), true);
      assert.equal(site.queued, 0);
    });

    for (const ending of ["timed out", "was killed"]) {
      test(`a late call from a process that ${ending} is undone`, async () => {
        const user = await site.created();
        const arrived = site.relay.holdNextPut();
        const first = site.begin([save(user, { password: "first" }), FLUSH], ending === "timed out" && { timeout: 3 });
        const release = await Promise.race([arrived, first.done]);
        assert.equal(typeof release, "function", release.output);
        if (ending === "was killed") first.child.kill("SIGKILL");
        await first.done;
        await change(user, { password: "second" });
        await release();
        assert.equal(await site.signsIn(user, { password: "first" }), true);

        site.ageQueue();
        await site.command("send");
        assert.equal(await site.signsIn(user, { password: "second" }), true);
        assert.equal(site.queued, 0);
      });
    }

    test("a name that is registered anew, and two that were swapped, end with the right ids", async () => {
      const [gone, one, other] = [await site.created(), await site.created(), await site.created()];
      const heir = newAccount("user", { identity: gone.identity, password: "the heir's" });
      await site.runUnheard([save(gone, { identity: "anonymous", status: "deleted" }), FLUSH]);
      await site.run([heir.create, FLUSH]);
      assert.deepEqual([await site.signsIn(heir), await site.signsIn(gone)], [true, false]);

      const rename = (account, identity) => [save(account, { identity }), FLUSH];
      const swap = [...rename(one, "spare"), ...rename(other, one.identity), ...rename(one, other.identity)];
      assert.equal(await site.run([["beginTransaction"], ...swap, ["commit"]]), "");
      assert.equal((await site.held(one)).identity, other.identity);
      assert.equal((await site.held(other)).identity, one.identity);
      assert.equal(site.queued, 0);
    });

    test("an account of the Worker's own keeps its identity", async () => {
      const own = await site.admin.newUser();
      const rival = newAccount("user", { identity: own.identity });
      assert.match(await site.run([rival.create, FLUSH]), /stays queued\. The Worker answered 409/);
      await site.edge.signIn(own.credentials);
    });

    test("an identity that the Worker would never take fails the flush", async () => {
      await assert.rejects(site.run([newAccount("user", { identity: "a\tb" }).create, FLUSH]), /control characters/);
      assert.equal(site.queued, 0);
    });

    test("a role that the site takes away goes, even if the Worker refuses the rest", async () => {
      const admin = await site.created("admin");
      assert.match(await change(admin, { roles: ["unknown"] }), /stays queued.*unknown/);
      const token = bodyOf(await site.trySignIn(admin)).access_token;
      assert.equal((await site.edge.call("/security/admin/users", { token })).status, 403);

      const user = await site.created("user", { roles: ["editor", "user"] });
      const { identity } = await site.admin.newUser();
      assert.match(await change(user, { identity, roles: ["user"] }), /stays queued.*409/);
      assert.deepEqual((await site.held(user)).roles, ["user"]);
    });

    test("a role that the Worker lacks is reported, and does not keep the old password alive", async () => {
      const user = await site.created();
      assert.match(await change(user, { roles: ["unknown"], password: "newer" }), /stays queued.*unknown/);
      assert.equal(await site.signsIn(user), false);
      assert.match((await site.command("send")).output, /0 sent, 1 refused/);
      await site.admin.create("roles", { name: "unknown", kind: "user" });
      assert.equal((await site.command("send")).code, 0);
      assert.deepEqual((await site.held(user)).roles, ["unknown"]);
    });

    test("a hash that the Worker cannot take shuts the account until there is a better one", async () => {
      const user = await site.created();
      site.sql(`UPDATE {users} SET password = '!locked' WHERE identity = '${user.identity}'`);
      assert.match(await change(user, { roles: ["guest"] }), /stays queued.*password_hash/);
      assert.equal(await site.signsIn(user), false);
      await change(user, { password: "a better one" });
      assert.equal(await site.signsIn(user, { password: "a better one" }), true);
      assert.equal(site.queued, 0);
    });

    test("the site's superuser is an admin of the Worker, and a superuser there cannot be changed", async () => {
      const admin = await site.created("admin", { roles: ["admin", "superuser"] });
      assert.deepEqual((await site.held(admin)).roles, ["admin"]);

      await site.admin.patch(admin.path, { roles: ["superuser"] });
      const answer = await site.edge.call("/public/x", { json: [save(admin, { status: "inactive" }), FLUSH] });
      assert.match(bodyOf(answer, 409).error.messages[0], /superuser of the gateway/);
      assert.equal(site.sql(`SELECT status FROM {admins} WHERE identity = '${admin.identity}'`), "active");
    });
  });
}
