// Turns the bytes of a .dev.vars file into text, as editors and shells on any system save it.
import iconv from "iconv-lite";
import { CliError } from "../terminal/errors.ts";

const NEWLINE = 0x0a;
/** Known by a byte-order mark, or by the zero bytes around a first ASCII letter. */
const WHOLE_FILE_ENCODINGS = [
  [/^(fffe|(?!00)..00)0000/, "utf-32le"],
  [/^0000(feff|00)/, "utf-32be"],
  [/^(feff|00)/, "utf-16be"],
] as const;

/** With \n line ends. */
export function decodeVars(bytes: Buffer, path: string): string {
  const start = bytes.subarray(0, 4).toString("hex");
  const [, encoding] = WHOLE_FILE_ENCODINGS.find(([pattern]) => pattern.test(start)) ?? [];
  const text = encoding ? iconv.decode(bytes, encoding) : [...mixedLines(bytes)].join("");
  // Joined files keep their byte-order marks, and DOS tools end a file with Ctrl-Z.
  const lines = text
    .replaceAll("\uFEFF", "")
    .replaceAll("\u001A", "")
    .split(/\r*\n|\r/);
  const garbled = lines.findIndex((line) => line.includes("\0") || (line.includes("\uFFFD") && !isComment(line)));
  if (garbled >= 0) throw new CliError(`${path}, line ${garbled + 1}, is not UTF-8 or UTF-16. Save the file as UTF-8.`);
  return lines.join("\n");
}

const isComment = (line: string) => line.trimStart().startsWith("#");

/** PowerShell's >> appends UTF-16 to a UTF-8 file, and its Add-Content does the reverse. */
function* mixedLines(bytes: Buffer): Generator<string> {
  for (let rest = bytes; rest.length > 0;) {
    const narrowEnd = rest.indexOf(NEWLINE) + 1 || rest.length;
    const isWide = rest.subarray(0, narrowEnd + 1).includes(0) || rest[0] === 0xff;
    const line = isWide ? wideLine(rest) : rest.subarray(0, narrowEnd);
    yield isWide ? decodeWide(line) : decodeNarrow(line);
    rest = rest.subarray(line.length);
  }
}

function wideLine(bytes: Buffer): Buffer {
  let end = 0;
  while (end + 1 < bytes.length && bytes.readUInt16LE(end) !== NEWLINE) end += 2;
  return bytes.subarray(0, end + 2);
}

/** UTF-8 without a last line end, with UTF-16 appended, would read as a line of ideographs. */
function decodeWide(line: Buffer): string {
  const text = line.toString("utf16le");
  const first = text.replace("\uFEFF", "").charCodeAt(0);
  return line.length % 2 === 1 || first > 0xff ? "\0" : text;
}

/** The code page of a comment is a guess, which changes no value. */
function decodeNarrow(line: Buffer): string {
  const text = line.toString();
  return text.includes("\uFFFD") && isComment(text) ? iconv.decode(line, "windows-1252") : text;
}
