# Indexes Reprise's own manual: the length of each page, and the pages that mention each setting.
#
#   reprise submit examples/pipeline/pipeline.yaml --output ./results
#
# `npm run demo` makes this image. Any image with sh and awk will do, such as busybox or debian:12.
name: manual-index
image: reprise-shell:1
memory: 64M
steps:
  # One job for each page.
  scan:
    inputs:
      /in/page.md: { each: ../../docs/*.md }
    run: |
      set -e
      wc -w </in/page.md >/out/words
      grep -o 'REPRISE_[A-Z0-9_]*[A-Z0-9]' /in/page.md | sort -u >/out/settings

  # One job that gathers them. It has a folder for each page, such as /pages/api.md.
  index:
    inputs:
      /pages: { step: scan }
      /scripts/index.sh: ./index.sh
    run: sh /scripts/index.sh
