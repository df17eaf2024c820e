declare module "gate-glue" {
  export interface Exports {
    configure(): void;
    poll(task: number): string | number;
    decide(): string | number;
    interrupted(): string;
    review(sent: Record<string, string>, response: Response | undefined, isTooSlow: boolean): string;
    noteRevocations(entries: string): void;
  }
  export default function glue(host: object): Exports & { __wbg_set_wasm(exports: object): void };
}

declare module "issuer-glue" {
  type ToolFunction = "checkSettings" | "clientSql" | "explainRoute" | "reviewSettings" | "superuserSql";
  export interface Exports extends Record<ToolFunction, (...values: string[]) => string> {
    configure(): void;
    poll(task: number): string | number;
    respond(): string | number;
    interrupted(): string;
    errorPage(status: number): string;
    renewCookie(kind: string): string | number;
    scheduled(): string | number;
  }
  export default function glue(host: object): Exports & { __wbg_set_wasm(exports: object): void };
}

declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}

declare module "cloudflare:workers" {
  export class WorkerEntrypoint {}
}

declare namespace WebAssembly {
  type Module = object;
  class Instance {
    constructor(module: Module, imports: Record<string, object>);
    exports: Record<string, unknown>;
  }
}

// The globals of the Workers runtime that are used here and that Node lacks.
declare class IdentityTransformStream extends TransformStream<Uint8Array, Uint8Array> {}

declare class FixedLengthStream extends IdentityTransformStream {
  constructor(length: number);
}

declare const caches: {
  open(name: string): Promise<{
    match(url: string): Promise<Response | undefined>;
    put(url: string, response: Response): Promise<void>;
  }>;
};

interface WorkersReader {
  /** Gives fewer bytes only at the end of the stream. */
  readAtLeast(bytes: number, buffer: Uint8Array): Promise<{ value?: Uint8Array<ArrayBuffer> }>;
}
