/** Null for an empty field. Throws for anything that could be misread, such as `1,5`. `what` begins the refusal. */
export function amountIn(text: string, what: string, decimals = 0): number | null {
  const plain = text.trim().replace(decimals > 0 ? /^\$\s*/ : "", "");
  if (plain === "") return null;
  const [, whole, fraction = ""] = /^(\d+|[1-9]\d{0,2}(?:,\d{3})+|(?=\.\d))(?:\.(\d+))?$/.exec(plain) ?? [];
  if (whole === undefined || fraction.length > decimals) {
    throw new Error(`${what} must be ${decimals > 0 ? "an amount such as 25 or 7.50" : "a whole number"}`);
  }
  return Number(whole.replaceAll(",", "") + fraction.padEnd(decimals, "0"));
}
