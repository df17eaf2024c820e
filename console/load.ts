import { useEffect, useState } from "preact/hooks";
import { call } from "./api.ts";
import { store } from "./store.ts";

export interface Load<Data> {
  data?: Data;
  error?: string;
  /** An answer is on its way. `data` is the one before it, so that the screen does not jump. */
  busy: boolean;
}

const round = store({});

/** Reads again all that is on the screen. */
export const reload = () => round.set({});

/** Without a path nothing is loaded. */
export function useLoad<Data>(path: string | undefined): Load<Data> {
  const wanted = round.use();
  const [last, setLast] = useState<{ path?: string; round?: object; data?: Data; error?: string }>({});
  useEffect(() => {
    if (path === undefined) return;
    let isCurrent = true;
    const settle = (outcome: object) => isCurrent && setLast({ path, round: wanted, ...outcome });
    call<Data>("GET", path).then(
      (data) => settle({ data }),
      (error: Error) => settle({ error: error.message }),
    );
    return () => void (isCurrent = false);
  }, [path, wanted]);
  if (path === undefined) return { busy: false };
  const busy = last.path !== path || last.round !== wanted;
  return { data: last.data, error: busy ? undefined : last.error, busy };
}
