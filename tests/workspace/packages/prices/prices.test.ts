import { expect, it } from "vitest";
import { euros } from "./lib/prices.js";

it("keeps both decimals", () => {
  expect(euros(250)).toBe("2.50 EUR");
});
