// Each preset against the routes and permissions of its version of Dotkernel API.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN } from "../support/client.js";
import { startDev } from "./dev-server.js";
import { newOperator } from "./operator.js";

const ID = "58e0a7d7-eebc-11d8-9669-0800200c9a66";

const COMMON = {
  everyone: `GET /; POST /error-report; GET,HEAD /uploads/user/${ID}/avatar.png; GET /robots.txt; GET /favicon.ico;
    GET /.well-known/security.txt`,
  admin: `GET,POST /admin; GET,PATCH,DELETE /admin/${ID}; GET /admin/role; GET /admin/role/${ID}; GET /user;
    GET,PATCH,DELETE /user/${ID}; GET,POST,DELETE /user/${ID}/avatar; GET /user/role; GET /user/role/${ID}`,
  nobody: "GET /other; GET /error-report; POST /uploads/user/a.php; GET /uploads/other; GET /account/register",
};

const v4 = (activation) => ({
  everyone: `POST /account/register; POST /account/activate; PATCH /account/activate/abc; POST /user;
    POST /account/recover-identity; POST /account/reset-password; GET,PATCH /account/reset-password/abc`,
  user: "GET,PATCH,DELETE /user/my-account; GET,POST,DELETE /user/my-avatar",
  admin: `GET,PATCH /admin/my-account; ${activation} /user/${ID}/activate; POST /user/account`,
});

const V6 = {
  everyone: `POST /user/account; POST /user/account/activate; PATCH /user/account/activate/abc;
    POST /user/account/recover; POST /user/account/reset-password; GET,PATCH /user/account/reset-password/abc`,
  user: "GET,PATCH,DELETE /user/account; GET,POST,DELETE /user/account/avatar",
  admin: `GET,PATCH /admin/account; POST /user; PATCH /user/${ID}/activate; PATCH /user/${ID}/deactivate`,
  nobody: "POST /account/register",
};

const VERSIONS = { v4: v4("POST"), v5: v4("PATCH"), v6: V6, v7: V6 };
const PASSING = { everyone: ["guest", "user", "admin"], user: ["user"], admin: ["admin"], nobody: [] };

function* requestsIn(list) {
  for (const route of list.split(";")) {
    const [methods, path] = route.trim().split(" ");
    for (const method of methods.split(",")) yield { method, path };
  }
}

for (const [version, routes] of Object.entries(VERSIONS)) {
  test(`dotkernel-${version} admits to each route whom that version does`, async (t) => {
    const operator = newOperator(t);
    await operator.json(["init", "--preset", `dotkernel-${version}`]);
    const dev = await startDev(operator);
    try {
      const [user, admin] = [(await dev.signIn()).access_token, (await dev.signIn(ADMIN)).access_token];
      for (const [who, list] of [...Object.entries(COMMON), ...Object.entries(routes)]) {
        for (const { method, path } of requestsIn(list)) {
          const passed = [];
          for (const [name, token] of Object.entries({ guest: undefined, user, admin })) {
            if ((await dev.call(path, { method, token })).status === 200) passed.push(name);
          }
          assert.deepEqual(passed, PASSING[who], `${method} ${path}`);
        }
      }
    } finally {
      await dev.stop();
    }
  });
}
