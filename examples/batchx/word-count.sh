set -eu

# BusyBox has no JSON parser, so this picks values out by pattern. A real tool would parse the message.
top=$(sed 's/.*"top": *\([0-9]*\).*/\1/' /batchx/input/input.json)
grep -o '"/batchx/input/[^"]*"' /batchx/input/input.json | tr -d '"' | while read -r text; do
  find "$text" -type f -exec awk 1 {} +
done | tr -cs 'A-Za-z' '\n' | tr 'A-Z' 'a-z' | sed '/^$/d' > /tmp/words

sort /tmp/words | uniq -c | sort -k1,1nr -k2 | awk -v top="$top" 'NR <= top { print $2 "\t" $1 }' > /batchx/output/table.tsv
words=$(wc -l < /tmp/words)
echo "{\"words\": $words, \"table\": \"/batchx/output/table.tsv\"}" > /batchx/output/output.json
[ "$words" -gt 0 ] || exit 3
