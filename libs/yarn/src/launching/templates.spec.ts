import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { renderFile } from '../files/render';
import { locationOf } from '../files/locations';
import { processOf, splitArguments } from './process';
import { expander } from './variables';

const from = (...pieces) => fc.array(fc.constantFrom(...pieces)).map((chosen) => chosen.join(''));
const value = from('a', ' ', 'é', '$', '$&', '$1', '${A}', '{{A}}', '{', '}', '\\', '"', "'", '\n');
const plain = from('a', ' ', 'é', '\\', '\n', '$ ', '${UNKNOWN}', '${constructor}', '{{toString}}');

it('a variable is replaced once, by exactly its value, and other text stays', () => {
  fc.assert(
    fc.property(fc.array(plain), value, (texts, given) => {
      const expand = expander({ components: [] }, { A: given });
      expect(expand(texts.join('${A}'))).toBe(texts.join(given));
    }),
  );
});

it.each(['${A}', '{{A}}'])("a TEMPLATE's property fills %s once, with exactly its value", (mark) => {
  fc.assert(
    fc.property(fc.array(plain), value, (texts, given) => {
      const rendered = renderFile('TEMPLATE', texts.join(mark), { A: given }, (text) => text, 'file');
      expect(rendered).toBe(texts.join(given));
    }),
  );
});

it('a shell gets any environment value back unchanged, except for the variables in it that are set', () => {
  const literal = from('a', ' ', 'é', '$ ', '$(id)', '`id`', '\\', '"', "'", '\n', '${UNSET}', ';');
  const texts = fc.sample(literal, 100);
  const environment = Object.fromEntries(texts.map((text, index) => [`V${index}`, `${text}\${SET}`]));
  const script = `printf '%s\\0' ${texts.map((_, index) => `"$V${index}"`).join(' ')}`;
  const { command } = processOf({ launch_command: script }, environment, (text) => text);

  const printed = execFileSync(command[0], command.slice(1), {
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { SET: '!', PATH: process.env.PATH },
  });
  expect(printed.toString().split('\0').slice(0, -1)).toEqual(texts.map((text) => `${text}!`));
});

it("an ENTRYPOINT's arguments come back from double quotes, whatever separates them", () => {
  fc.assert(
    fc.property(
      fc.array(from('a', ' ', ',', "'", 'é', '$')),
      fc.constantFrom(' ', ',', ', '),
      (words, gap) => {
        expect(splitArguments(words.map((word) => `"${word}"`).join(gap))).toEqual(words);
      },
    ),
  );
});

it('a source is refused, or has a path that stays inside its store', () => {
  const start = fc.constantFrom('', 'hdfs://host/', 'file:///', 'keep:', `${'a'.repeat(32)}+1/`);
  fc.assert(
    fc.property(start, from('a', '/', '/', '.', '..', ' ', ':'), (scheme, rest) => {
      let location;
      try {
        location = locationOf(scheme + rest, 'src_file');
      } catch (error) {
        return void expect(error).toMatchObject({ code: 'invalid', field: 'src_file' });
      }
      expect(location.path ?? '').not.toMatch(/(^|\/)\.\.?(\/|$)|\/\//);
    }),
    { numRuns: 1000 },
  );
});
