import { menu } from "menu";

export default function Shop() {
  return <ul>{menu.map(item => <li key={item}>{item}</li>)}</ul>;
}
