import { writeFileSync } from "node:fs";
import { API_TYPES_FILE, generateApiTypes } from "./api-types.js";

writeFileSync(API_TYPES_FILE, await generateApiTypes());
