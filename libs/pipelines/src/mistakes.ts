import { distance } from 'fastest-levenshtein';
import { invalid, withoutMiddle, type Refusal } from '@reprise/domain';

/** Where something is written. `field` is empty for the file as a whole. */
export interface Place {
  file: string;
  line: number;
  field: string;
}

/** A refusal that reads `FILE: line 7: steps.fit.memory: CAUSE`. */
export const mistake = ({ file, line, field }: Place, cause: string): Refusal =>
  invalid(file, [`line ${line}`, field, cause].filter(Boolean).join(': '));

/** The same text, for what is only a warning. */
export const located = (place: Place, cause: string): string => mistake(place, cause).message;

export const quoted = (text: string): string => JSON.stringify(withoutMiddle(text, 200));

const MAX_CHOICES_SHOWN = 30;

/** The choice that `name` is most likely a misspelling of, if any is close. */
export function nearest(name: string, choices: string[]): string | undefined {
  const typed = name.slice(0, 100).normalize('NFKC').toLowerCase();
  let best: string | undefined;
  // Two letters that changed places are a distance of 2.
  let least = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const choice of choices) {
    const edits = distance(typed, choice.toLowerCase());
    if (edits < least && edits < Math.max(typed.length, choice.length)) [best, least] = [choice, edits];
  }
  return best;
}

/** The end of a message about an unknown name: the nearest of `choices`, or else a list of them. */
export function suggestion(name: string, choices: string[]): string {
  const meant = nearest(name, choices);
  if (meant !== undefined) return `did you mean ${quoted(meant)}?`;
  const more = choices.length > MAX_CHOICES_SHOWN ? ', …' : '';
  return `the choices are ${choices.slice(0, MAX_CHOICES_SHOWN).join(', ')}${more}`;
}
