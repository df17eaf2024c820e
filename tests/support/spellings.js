// Other ways to write a path, the same ones on every run.
import { createHash } from "node:crypto";

const percentEncoded = (text) => Buffer.from(text).toString("hex").replaceAll(/../g, "%$&");

/** `count` distinct targets, each one of `paths` after one to three changes. */
export function spellings(paths, count) {
  let draws = 0;
  const below = (limit) => createHash("sha256").update(`spellings ${draws++}`).digest().readUInt32BE() % limit;
  const pick = (items) => items[below(items.length)];
  const replaceOne = (path, pattern, replacement) => {
    const matches = [...path.matchAll(pattern)];
    if (matches.length === 0) return path;
    const { index, 0: text } = pick(matches);
    return path.slice(0, index) + replacement(text) + path.slice(index + text.length);
  };
  const up = () => pick(["..", "%2e%2e", ".%2E", "..;", "..;a=b", "%252e%252e", "..%20", "..%00"]);
  const slash = () => pick(["/", "/", "//", "\\", "%2F", "%2f", "%5C", "%252F"]);
  const LETTER = /(?<!%\w?)[\p{L}\d]/gu;
  const encodeLetter = (path) => replaceOne(path, LETTER, percentEncoded);

  const changes = [
    (path) => replaceOne(path, LETTER, (letter) => letter.toUpperCase()),
    encodeLetter,
    (path) => encodeLetter(encodeLetter(path)),
    (path) => replaceOne(path, LETTER, (letter) => percentEncoded(letter.toUpperCase()).toUpperCase()),
    (path) => replaceOne(path, LETTER, (letter) => percentEncoded(letter).replaceAll("%", "%25")),
    // The Kelvin sign, the long s and the dotted and dotless i change case into ASCII letters.
    (path) =>
      replaceOne(path, /[ksi]/g, (letter) => percentEncoded(pick({ k: ["\u212A"], s: ["ſ"], i: ["İ", "ı"] }[letter]))),
    (path) => replaceOne(path, /\//g, slash),
    (path) => replaceOne(path, /\//g, () => pick(["/./", "/%2e/", "/;/", "/.;/", "///", "/.%2F"])),
    (path) => replaceOne(path, /\//g, () => `/x${slash()}${up()}${slash()}`),
    (path) => replaceOne(path, /(?<!^)\/|$/g, (end) => pick([";", ";a=b", "%3Ba", "%20", "%09", "%00", "."]) + end),
    (path) =>
      replaceOne(path, /7/g, () => pick(["a%2Fb", "a%5Cb", "..%2F..%2Fpublic", "%3F", "%23", "a;b", "%2F", "", "%20"])),
    (path) => `/public${slash()}${up()}${slash()}${path.slice(1)}`,
    (path) =>
      path +
      pick(["/", "//", "/.", "?", "?a=/public/x", "#/public/x", ";/public/x", ";/..%2F..%2Fpublic", `/x/${up()}`]),
  ];

  const found = new Set();
  while (found.size < count) {
    let path = pick(paths);
    for (let left = 1 + below(3); left > 0; left--) path = pick(changes)(path);
    found.add(path.startsWith("/") ? path : `/${path}`);
  }
  return [...found];
}
