name: Publish

on:
  schedule:
    # Twice a week, since GitHub drops a cache that has gone unused for seven days.
    - cron: "17 5 * * 1,4"
  workflow_dispatch:
    inputs:
      accept:
        description: Held populations whose losses are real, by their codes, with spaces between
        type: string
        required: false

permissions:
  contents: read
  pages: write
  id-token: write

# Each run goes on from what the one before has deployed.
concurrency:
  group: publish
  cancel-in-progress: false

jobs:
  publish:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - id: pages
        uses: actions/configure-pages@v6
      # Anyone can read a cache, so it holds the UN's files and nothing else.
      - id: cache
        uses: actions/cache/restore@v6
        with:
          path: wpp-cache
          key: wpp
          restore-keys: wpp-
      - id: publish
        run: make publish
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
          ACCEPT: ${{ inputs.accept }}
          TEMPO_ATLAS_AUTHORS: ${{ vars.TEMPO_ATLAS_AUTHORS }}
          TEMPO_ATLAS_DOI: ${{ vars.TEMPO_ATLAS_DOI }}
          HMD_USER: ${{ secrets.HMD_USER }}
          HMD_PASSWORD: ${{ secrets.HMD_PASSWORD }}
          HFD_USER: ${{ secrets.HFD_USER }}
          HFD_PASSWORD: ${{ secrets.HFD_PASSWORD }}
      - if: ${{ !cancelled() && hashFiles('wpp-cache/*') != '' && steps.cache.outputs.cache-matched-key != format('wpp-{0}', hashFiles('wpp-cache/*')) }}
        uses: actions/cache/save@v6
        with:
          path: wpp-cache
          key: wpp-${{ hashFiles('wpp-cache/*') }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: public
      - id: deploy
        uses: actions/deploy-pages@v5
      - run: make await-site
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
      # The rest is deployed by now. A failed run is what sends the owner a mail.
      - name: Fail if a source is down, a file was rejected or a population is held
        if: ${{ steps.publish.outputs.shortfalls != '' }}
        run: |
          echo "::error::The site is deployed, but the run's summary lists what was left undone."
          exit 1
