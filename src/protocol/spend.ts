export function dollars(amount: number): string {
  if (amount > 0 && amount < 0.01) return "<$0.01";
  return amount.toLocaleString("en", { style: "currency", currency: "USD" });
}

/** Work of which some had no price must not look free, or cheaper than it was. */
export function costInWords(usd: number, someUnpriced: boolean): string {
  if (!someUnpriced) return dollars(usd);
  return usd > 0 ? `${dollars(usd)}+` : "unpriced";
}

/** The `days` of a usage report that covers the month of the budgets. */
export function daysThisMonth(): number {
  return new Date().getUTCDate();
}
