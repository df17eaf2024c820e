import { useLayoutEffect, useState } from "preact/hooks";

/** A value that components follow with `use`. */
export function store<Value>(value: Value) {
  const followers = new Set<(value: Value) => void>();
  return {
    get: () => value,
    set(next: Value): void {
      value = next;
      for (const follower of followers) follower(next);
    },
    use(): Value {
      const [, follow] = useState(value);
      useLayoutEffect(() => {
        followers.add(follow);
        return () => void followers.delete(follow);
      }, []);
      return value;
    },
  };
}
