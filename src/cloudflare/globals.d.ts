declare module "worker-build-output" {
  export default class {
    fetch(this: { env: unknown; ctx: unknown }, request: unknown): unknown;
    scheduled(this: { env: unknown; ctx: unknown }, controller: unknown): unknown;
  }
}

// The globals of the Workers runtime that are used here and that Node lacks.
declare class IdentityTransformStream extends TransformStream<Uint8Array, Uint8Array> {}

declare class FixedLengthStream extends IdentityTransformStream {
  constructor(length: number);
}

declare const caches: {
  open(name: string): Promise<{ match(url: string): Promise<Response | undefined>; put(url: string, response: Response): Promise<void> }>;
};
