packages:
  - packages/*
managePackageManagerVersions: false
onlyBuiltDependencies:
  - esbuild
