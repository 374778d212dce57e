import { menu } from "menu";

document.body.append(menu.join("; "));
