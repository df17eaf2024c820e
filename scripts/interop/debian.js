// What the interoperability tests take from Debian.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError, probe, run, step } from "../setup/process.js";
import { cacheDirectory } from "../setup/toolchain.js";

/** Each package, and a command that succeeds when the tool is there, wherever it came from. */
const TOOLS = {
  chromium: ["chromium", "--version"],
  "apache2-bin": ["apache2", "-v"],
  "libapache2-mod-auth-openidc": ["test", "-f", "/usr/lib/apache2/modules/mod_auth_openidc.so"],
  "mariadb-server": ["mariadbd", "--version"],
  "php-cli": ["php", "--version"],
  composer: ["composer", "--version"],
  "php-codesniffer": ["phpcs", "--version"],
  phpmd: ["phpmd", "--version"],
  "php-curl": ["php", "--ri", "curl"],
  "php-mysql": ["php", "--ri", "pdo_mysql"],
  "php-pgsql": ["php", "--ri", "pdo_pgsql"],
  "php-doctrine-orm": ["php", "-r", "require 'Doctrine/ORM/autoload.php';"],
  "php-nyholm-psr7": ["php", "-r", "require 'Nyholm/Psr7/autoload.php';"],
  postgresql: ["sh", "-c", "ls /usr/lib/postgresql/*/bin/initdb || command -v initdb"],
  "python3-venv": ["python3", "-c", "import ensurepip"],
};

const JWT_PACKAGES = ["php-lcobucci-jwt", "php-psr-clock"];
const DOCTRINE_PACKAGES = [
  ..."orm dbal collections deprecations event-manager inflector instantiator lexer persistence"
    .split(" ")
    .map((name) => `php-doctrine-${name}`),
  "php-symfony-var-exporter",
];
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

export async function installSystemTools() {
  const missing = Object.entries(TOOLS)
    .filter(([, [command = "", ...args]]) => probe(command, args) === undefined)
    .map(([name]) => name);
  if (missing.length === 0) return;

  const install = ["install", "-y", "--no-install-recommends", ...missing];
  if (process.getuid?.() !== 0 || !probe("apt-get", ["--version"])) {
    throw new SetupError(`Tools are missing. On Debian, run:\n  sudo apt-get ${install.join(" ")}`);
  }
  step(`Installing ${missing.join(", ")}`);
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  await run("apt-get", ["update"], { env }).catch(() => step("Going on with the package lists at hand"));
  await run("apt-get", install, { env });
}

/**
 * Debian 12 has no JWT library for PHP. Debian 13's is plain PHP 8.2, so it is unpacked into the
 * cache, which needs no root and leaves the system's packages and sources alone.
 * @returns {Promise<string>} a folder that holds Lcobucci/JWT
 */
export async function phpLibraries() {
  if (existsSync("/usr/share/php/Lcobucci/JWT")) return "/usr/share/php";
  return unpackFromDebian13("php-libraries", JWT_PACKAGES);
}

/** Dotkernel v4 uses Doctrine ORM 2, as Debian 12 does. Later versions use ORM 3. */
export function doctrine3() {
  return unpackFromDebian13("php-doctrine-3", DOCTRINE_PACKAGES);
}

/**
 * @param {string} folder
 * @param {string[]} packages
 */
async function unpackFromDebian13(folder, packages) {
  const libraries = join(cacheDirectory, folder);
  if (existsSync(libraries)) return libraries;

  step(`Unpacking ${packages.join(", ")} into ${libraries}`);
  mkdirSync(cacheDirectory, { recursive: true });
  const work = mkdtempSync(join(cacheDirectory, "apt-"));
  try {
    await download(work, packages);
    for (const name of readdirSync(work).filter((file) => file.endsWith(".deb"))) {
      await run("dpkg-deb", ["--extract", name, "unpacked"], { cwd: work });
    }
    renameSync(join(work, "unpacked/usr/share/php"), libraries);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return libraries;
}

/**
 * @param {string} folder
 * @param {string[]} packages
 */
async function download(folder, packages) {
  mkdirSync(join(folder, "lists", "partial"), { recursive: true });
  const mirror = probe("apt-get", ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"])?.split("\n")[0];
  if (!mirror) throw new SetupError(`apt knows no Debian mirror. Run "apt-get update", or install ${packages[0]}.`);
  writeFileSync(join(folder, "sources.list"), `deb [signed-by=${KEYRING}] ${mirror} trixie main\n`);
  const options = [
    `Dir::Etc::SourceList=${folder}/sources.list`,
    "Dir::Etc::SourceParts=-",
    `Dir::State::Lists=${folder}/lists`,
    `Dir::Cache=${folder}`,
  ].flatMap((option) => ["--option", option]);
  const failure = `Could not download ${packages[0]}; apt gives the cause above. Install that package, then retry.`;
  await run("apt-get", [...options, "--quiet", "update"], { cwd: folder, failure });
  await run("apt-get", [...options, "--quiet", "download", ...packages], { cwd: folder, failure });
}
