// The scripts know no command. Each passes the words up to the cursor to `reprise __complete`, which prints
// "files", "folders" or "none", and then one line for each candidate: its text, a tab and its description.
// For --option=value, a candidate is only the value. No script evaluates a word or a candidate.

const BASH = `_reprise() {
  local line=\${COMP_LINE:0:COMP_POINT} words=() i word paths
  # Bash also splits words at = and :, so join the parts that have no space between them.
  for ((i = 0; i <= COMP_CWORD; i++)); do
    if ((i == 0)) || [[ $line == [[:space:]]* ]]; then words+=(''); fi
    line=\${line#"\${line%%[![:space:]]*}"}
    if ((i == COMP_CWORD)); then word=$line; else word=\${COMP_WORDS[i]}; fi
    words[\${#words[@]} - 1]+=$word
    line=\${line:\${#word}}
  done

  COMPREPLY=()
  {
    read -r paths
    while IFS=$'\\t' read -r word _; do COMPREPLY+=("$word"); done
  } < <(command reprise __complete -- "\${words[@]:1}" 2>/dev/null)
  case $paths in
    files) compopt -o default 2>/dev/null ;;
    folders) compopt -o dirnames 2>/dev/null ;;
  esac
  return 0
}
complete -F _reprise reprise`;

const ZSH = `#compdef reprise
_reprise() {
  local -a lines candidates
  local line result=1
  lines=("\${(@f)$(command reprise __complete -- "\${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
  for line in "\${(@)lines[2,-1]}"; do
    line=\${\${line%$'\\t'}//:/\\\\:}
    candidates+=("\${line/$'\\t'/:}")
  done

  compset -P 1 '--[^=]#='
  _describe -V reprise candidates && result=0
  case $lines[1] in
    files) _files && result=0 ;;
    folders) _files -/ && result=0 ;;
  esac
  return result
}
if [[ $funcstack[1] == _reprise ]]; then _reprise "$@"; else compdef _reprise reprise; fi`;

const FISH = `function __reprise_complete
    set -l words (commandline --tokenize --cut-at-cursor --current-process)
    set -l current (commandline --cut-at-cursor --current-token)
    set -l lines (command reprise __complete -- $words[2..] "$current" 2>/dev/null)
    set -l option (string match --regex -- '^--[^=]*=' "$current")
    set -l value (string replace --regex -- '^--[^=]*=' '' "$current")

    switch "$lines[1]"
        case files
            set --append lines (__fish_complete_path "$value" '')
        case folders
            set --append lines (__fish_complete_directories "$value" '')
    end
    for line in $lines[2..]
        printf '%s%s\\n' "$option" $line
    end
end
complete --command reprise --erase
complete --command reprise --no-files --keep-order --arguments '(__reprise_complete)'`;

export const SCRIPTS = { bash: BASH, zsh: ZSH, fish: FISH };

export type Shell = keyof typeof SCRIPTS;
