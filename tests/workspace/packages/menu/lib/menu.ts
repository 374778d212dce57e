import { euros } from "prices";

export const menu: string[] = [`Rye loaf, ${euros(420)}`, `Pretzel, ${euros(110)}`];
