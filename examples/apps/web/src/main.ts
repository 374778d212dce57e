import { receipt } from "./receipt.js";

document.body.textContent = receipt([{ item: "tea", price: 250 }]);
