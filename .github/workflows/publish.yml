name: Publish

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  version:
    name: The tag names the version
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - run: test "$GITHUB_REF_NAME" = "v$(jq -r .version deno.json)"

  ci:
    needs: version
    uses: ./.github/workflows/ci.yml

  # Each registry has a job of its own, so that one which fails can be run again alone.
  jsr:
    needs: ci
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      # On GitHub Actions it attests provenance by itself.
      - run: npm run deno -- publish

  npm:
    needs: ci
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - run: npm run deno -- task build
      - name: Name the repository, which npm compares with the provenance
        working-directory: npm
        run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - name: Publish, with a token only until this workflow is the package's trusted publisher
        working-directory: npm
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          if [ -n "$NPM_TOKEN" ]; then npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"; fi
          npm publish --provenance --access public
