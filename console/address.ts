// The address holds all that a screen shows, so it can be reloaded and the back button works.
import { store } from "./store.ts";

function read() {
  return {
    path: location.pathname,
    query: Object.fromEntries(new URLSearchParams(location.search)) as Record<string, string | undefined>,
    /** The cursors of the pages before this one, since the API pages only forwards. */
    earlier: (history.state ?? []) as string[],
  };
}

const address = store(read());

export const useAddress = address.use;

export function go(target: string, { replace = false, earlier = [] as string[] } = {}): void {
  history[replace ? "replaceState" : "pushState"](earlier, "", target);
  address.set(read());
}

export function segmentsOf(path: string): string[] {
  try {
    return path.slice(1).split("/").map(decodeURIComponent);
  } catch {
    return [path];
  }
}

/** Lets plain links change the screen without loading the page again. */
export function followLinks(): void {
  addEventListener("popstate", () => address.set(read()));
  addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a");
    const wantsNewTab = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (!link || link.hash || link.download || link.origin !== location.origin || wantsNewTab) return;
    event.preventDefault();
    go(link.href);
  });
}
