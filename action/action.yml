name: rage
description: Makes the repository's Actions cache rage's remote cache, for the rest of the job
inputs:
  read-only:
    description: Upload nothing
    default: "false"
runs:
  using: node24
  main: index.cjs
