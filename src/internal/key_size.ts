/**
 * The most characters in a key that is made of arguments. It leaves room for a prompt with many images. A small value
 * can still pass it, if it holds one object in many places, since each place is written out.
 */
export const MAX_KEY_LENGTH = 50_000_000;

/** Throws if a key has reached `length` characters, and that is too many. `caller` names the function in the error. */
export function checkKeyLength(length: number, caller: string): void {
  if (length > MAX_KEY_LENGTH) {
    throw new TypeError(
      `${caller}: the arguments are too large for a key, whose limit is ${MAX_KEY_LENGTH} characters`,
    );
  }
}
