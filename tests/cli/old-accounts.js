// Credentials as a Dotkernel site stores them.
import { hashSync } from "bcryptjs";

/** PHP writes the same bcrypt hash under the prefix $2y$. */
export function phpHash(password) {
  return hashSync(password, 4).replace(/^\$2.\$/, () => "$2y$");
}

export function uuid(number) {
  return `${number.toString(16).padStart(8, "0")}-abcd-4000-8000-000000000000`;
}
