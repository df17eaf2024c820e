// The JavaScript half of eager.rs.

/**
 * @param {Promise<unknown>} promise
 * @param {number} place
 * @param {(place: number, isFulfilled: boolean, value: unknown) => unknown} resume
 */
export function resumeAfter(promise, place, resume) {
  return promise.then(
    (value) => resume(place, true, value),
    (error) => resume(place, false, error),
  );
}
