import { useEffect } from "preact/hooks";
import { store } from "../store.ts";
import { Icon } from "./icon.tsx";

const SHOWN_MS = 5000;
const latest = store<{ message: string } | undefined>(undefined);

export const toast = (message: string) => latest.set({ message });

export function Toast() {
  const shown = latest.use();
  useEffect(() => {
    const timer = setTimeout(() => latest.set(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div class="toast" role="status">
      {shown && (
        <p>
          <Icon name="tick" />
          {shown.message}
        </p>
      )}
    </div>
  );
}
