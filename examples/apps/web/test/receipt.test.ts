import { expect, test } from "vitest";
import { receipt } from "../src/receipt.js";

test("an empty receipt shows no cost", () => {
  expect(receipt([])).toBe("0 items: $0.00");
});
