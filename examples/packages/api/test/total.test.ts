import { expect, test } from "vitest";
import { total } from "../src/index.js";

test("an order costs the sum of its lines", () => {
  const order = [
    { item: "tea", price: 250 },
    { item: "scone", price: 300 },
  ];
  expect(total(order)).toBe(550);
});
