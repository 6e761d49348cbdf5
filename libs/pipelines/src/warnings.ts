// Commands that are valid, but would not get the value of a variable that they name.
import { member } from '@reprise/domain';
import { located, quoted } from './mistakes';
import type { Pipeline, Step } from './pipeline';

const SHELL_NAME = /^[A-Za-z_]\w*$/;
/** `$NAME` or `${NAME}`, read as far as a person would, which is past a `-` or a `.`. */
const REFERENCE = /\$\{?([\p{L}\p{N}_][\p{L}\p{N}_.-]*)/gu;
/** `{{ NAME }}`, also with a prefix, as in `${{ matrix.NAME }}`. */
const TEMPLATE = /\{\{ *(?:\w+\.)*([\w-]+) *\}\}/g;
/** An option that a script follows, as in `bash -ec` or `perl -e`. */
const SCRIPT_OPTION = /^-[a-z]*[ce]$/;

/** At most one warning for each step, with its line and field. */
export function warningsOf({ steps }: Pipeline): string[] {
  return steps.flatMap((step) => {
    const cause = lostVariable(step);
    return cause ? located({ ...step.place, field: member(step.place.field, 'run') }, cause) : [];
  });
}

function lostVariable({ settings, matrix, itemVariable }: Step): string | undefined {
  const { command = [], entrypoint = [], env } = settings;
  const variables = new Set([...Object.keys({ ...env, ...matrix?.values }), itemVariable]);
  const text = command.join('\n');

  const template = [...text.matchAll(TEMPLATE)].find(([, name]) => variables.has(name));
  if (template)
    return `${quoted(template[0])} is not replaced, as there is no templating; in a script, write $${template[1]}`;

  const names = Array.from(text.matchAll(REFERENCE), ([, name]) => name!);
  if ([...entrypoint, ...command].some((argument) => SCRIPT_OPTION.test(argument))) {
    const name = names.find((name) => variables.has(name) && !SHELL_NAME.test(name));
    return name && `a shell cannot read the variable ${quoted(name)}; name it with letters, digits and "_"`;
  }
  const name = names.map((name) => name.split(/[.-]/)[0]).find((name) => variables.has(name));
  return name && `$${name} is not replaced in a list of arguments; write run as a script`;
}
