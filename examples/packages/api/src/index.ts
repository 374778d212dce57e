import { type Cents, sum } from "utils";

export interface Line {
  readonly item: string;
  readonly price: Cents;
}

export function total(order: readonly Line[]): Cents {
  return sum(order.map((line) => line.price));
}
