// Amounts are whole cents, so that sums are exact.
export type Cents = number;

export function sum(amounts: readonly Cents[]): Cents {
  return amounts.reduce((total, amount) => total + amount, 0);
}

export function format(amount: Cents): string {
  return `$${(amount / 100).toFixed(2)}`;
}
