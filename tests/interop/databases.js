// Database servers for one test file, each on a socket in a folder of its own.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, globSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { dirname, join } from "node:path";
import { until } from "../support/until.js";

/**
 * Gives `client(flags, sql)`, which runs the server's own client; `sql(database, text)`, which gives
 * rows as lines; `doctrine(database)`, the parameters of a connection; and `stop()`.
 */
async function running({ server, folder, command, connection, plainFlags, doctrine }) {
  const client = (flags, input) => execFileSync(command, [...connection, ...flags], { input, stdio: "pipe" });
  const stop = async () => {
    if (server.kill()) await once(server, "exit");
    rmSync(folder, { recursive: true, force: true });
  };
  await until(() => spawnSync(command, connection, { input: "SELECT 1" }).status === 0, command, 120_000);
  const sql = (database, text) => String(client([...plainFlags, database], text)).trim();
  return { client, sql, create: (database) => client([], `CREATE DATABASE ${database}`), doctrine, stop };
}

export function startMariadb() {
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-mariadb-"));
  const socket = join(folder, "socket");
  const connection = ["--no-defaults", `--socket=${socket}`];
  const user = userInfo().username;
  const instance = [`--datadir=${join(folder, "data")}`, `--user=${user}`];
  execFileSync("mariadb-install-db", ["--no-defaults", ...instance, "--skip-test-db"], { stdio: "pipe" });
  const settings = ["--skip-networking", "--default-time-zone=+00:00", "--character-set-server=utf8mb4"];
  return running({
    server: spawn("mariadbd", [...connection, ...instance, ...settings], { stdio: "ignore" }),
    folder,
    command: "mariadb",
    connection,
    plainFlags: ["--batch", "--skip-column-names"],
    doctrine: (dbname) => ({ driver: "pdo_mysql", unix_socket: socket, user, dbname, charset: "utf8mb4" }),
  });
}

export function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), "edge-auth-postgres-"));
  // Debian keeps the server off the PATH.
  const initdb = globSync("/usr/lib/postgresql/*/bin/initdb").at(-1);
  const program = (name) => (initdb ? join(dirname(initdb), name) : name);
  // It refuses to run as root.
  const nobody = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (nobody.uid) chownSync(folder, nobody.uid, nobody.gid);
  const options = { ...nobody, cwd: folder };
  const cluster = ["--username=site", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"];
  execFileSync(program("initdb"), [...cluster, "data"], { ...options, stdio: "pipe" });
  return running({
    server: spawn(program("postgres"), ["-D", "data", "-k", folder, "-h", "", "-F"], { ...options, stdio: "ignore" }),
    folder,
    command: "psql",
    connection: ["--no-psqlrc", "--set=ON_ERROR_STOP=1", `--host=${folder}`, "--username=site", "--dbname=postgres"],
    plainFlags: ["--quiet", "--tuples-only", "--no-align", "--dbname"],
    doctrine: (dbname) => ({ driver: "pdo_pgsql", host: folder, user: "site", dbname }),
  });
}
