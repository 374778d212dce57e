import { defineConfig, globalIgnores } from "eslint/config";
import typescript from "typescript-eslint";

export default defineConfig(globalIgnores(["**/dist/", "**/.next/", "**/*.d.ts"]), {
  files: ["**/*.{ts,jsx}"],
  extends: [typescript.configs.strict],
});
