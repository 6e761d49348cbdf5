import { invalid } from '@reprise/domain';

/** Splits a command as a POSIX shell would, but expands nothing. Zoe's Docker client does the same. */
export function splitCommand(command: string, field: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = '';
  for (let at = 0; at < command.length; at++) {
    let character = command.charAt(at);
    if (quote ? character === quote : `'"`.includes(character)) {
      [quote, character] = [quote ? '' : character, ''];
    } else if (character === '\\' && (!quote || (quote === '"' && /["\\]/.test(command.charAt(at + 1))))) {
      character = command.charAt(++at);
      if (!character) throw invalid(field, 'ends with a backslash that escapes nothing');
    } else if (!quote && /[ \t\r\n]/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word = (word ?? '') + character;
  }
  if (quote) throw invalid(field, `has a ${quote} that is never closed`);
  return word === undefined ? words : [...words, word];
}
