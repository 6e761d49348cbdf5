# Reads /pages/PAGE/words and /pages/PAGE/settings, and writes two tables to /out.
set -e
cd /pages

for page in *; do
  echo "$(cat "$page/words") $page"
done | sort -rn >/out/pages.txt

for page in *; do
  while read -r setting; do echo "$setting $page"; done <"$page/settings"
done | awk '{ pages[$1] = pages[$1] " " $2 } END { for (name in pages) print name ":" pages[name] }' |
  sort >/out/settings.txt
