import { type Line, total } from "api";
import { format } from "utils";

export function receipt(order: readonly Line[]): string {
  return `${order.length} items: ${format(total(order))}`;
}
