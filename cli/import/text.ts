// Turns the bytes of an import file into text with \n line ends.
import { createReadStream } from "node:fs";
import iconv from "iconv-lite";
import { FileProblem } from "./problems.ts";

const BYTE_ORDER_MARKS = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

const NOT_TEXT = [
  ["504b0304", "is a workbook or a zip archive. Save the sheet as CSV, or unpack it"],
  ["d0cf11e0", "is an Excel workbook. Save the sheet as CSV"],
  ["1f8b", "is compressed with gzip. Unpack it"],
] as const;

/** What a decoder leaves where the bytes were not in its encoding. */
export const UNDECODABLE = "\uFFFD";

export interface Text {
  /** The beginning of the text: enough to tell the format and to find a header. */
  head: string;
  rest: AsyncIterable<string>;
}

export function isKnownEncoding(name: string): boolean {
  return iconv.encodingExists(name);
}

/** Calls `read` with the file's text, and closes the file however far it was read. */
export async function* withText<T>(
  path: string,
  encoding: string | undefined,
  read: (text: Text) => AsyncIterable<T>,
): AsyncGenerator<T> {
  const chunks = withPlainLineEnds(decode(path, encoding));
  try {
    const first = await chunks.next();
    yield* read({ head: first.value ?? "", rest: chunks });
  } finally {
    await chunks.return(undefined);
  }
}

async function* decode(path: string, encoding: string | undefined): AsyncGenerator<string> {
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  for await (const bytes of createReadStream(path)) {
    decoder ??= iconv.getDecoder((markedEncoding(bytes) ?? encoding ?? "utf-8") as iconv.Encoding);
    yield decoder.write(bytes);
  }
  yield decoder?.end() ?? "";
}

/** The encoding that the bytes themselves prove. A code page leaves no such proof. */
function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.subarray(0, 4).toString("hex");
  const binary = NOT_TEXT.find(([magic]) => start.startsWith(magic));
  if (binary) throw new FileProblem(`the file ${binary[1]}.`);

  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  // Without a mark, UTF-16 still puts a zero byte beside every ASCII letter.
  if (/^((?!00)..00){2}$/.test(start)) return "utf-16le";
  if (/^(00(?!00)..){2}$/.test(start)) return "utf-16be";
  return undefined;
}

async function* withPlainLineEnds(chunks: AsyncIterable<string>): AsyncGenerator<string, undefined> {
  let heldBack = "";
  for await (const chunk of chunks) {
    // A chunk can end between the two halves of \r\n.
    const text = heldBack + chunk;
    heldBack = text.endsWith("\r") ? "\r" : "";
    yield (
      text
        .slice(0, text.length - heldBack.length)
        .replaceAll(/\r+\n|\r/g, "\n")
        // Joined files keep their byte-order marks, and DOS tools end a file with Ctrl-Z.
        .replaceAll("\uFEFF", "")
        .replaceAll("\u001A", "")
    );
  }
}
