import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { ConsoleSession } from "./types.ts";

export const SessionContext = createContext<ConsoleSession | undefined>(undefined);

export const useSession = () => useContext(SessionContext)!;

export const useMay = (section: string) => useSession().may.includes(section);
