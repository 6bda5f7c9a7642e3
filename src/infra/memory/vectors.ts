export const MAX_DIMENSIONS = 16_000;

/** Scaled to length 1, so that a dot product is the cosine. Null for a vector that has no direction. */
export function unitVector(numbers: readonly number[]): Float32Array | null {
  const length = Math.sqrt(numbers.reduce((sum, value) => sum + value * value, 0));
  return length > 0 && Number.isFinite(length) ? Float32Array.from(numbers, (value) => value / length) : null;
}

export function vectorToBytes(vector: Float32Array): Uint8Array {
  return Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength);
}

export function vectorFromBytes(bytes: Uint8Array): Float32Array {
  // Copied, since a driver's bytes need not be aligned.
  return new Float32Array(new Uint8Array(bytes).buffer);
}

/** Of two unit vectors of one size. */
export function cosine(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] as number) * (b[at] as number);
  return Math.max(-1, Math.min(1, sum));
}
