export const [KIB, MIB] = [1024, 1024 ** 2];

export const text = (length) =>
  "word "
    .repeat(length / 5 + 1)
    .slice(0, length - 1)
    .concat("x");
export const word = (length) => "x".repeat(length);
export const list = (length, item) => Array.from({ length }, (_, at) => item(at));
export const table = (length, entry) => Object.fromEntries(list(length, entry));
export const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
/** A JSON body of exactly `size` bytes. */
export const padded = (body, size) => JSON.stringify(body).padEnd(size);
