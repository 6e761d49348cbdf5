import { expect, it } from 'vitest';
import { readFlex, readService } from './read';

function read(reader, ...given) {
  const warned = [];
  return { value: reader(...given, (field) => warned.push(field)), warned };
}

it('drops an unknown key at any depth with a warning, and a null or a status field without one', () => {
  const file = { dest_file: 'a', mode: 1 };
  const web = { name: 'web', state: 'STABLE', containers: [], configuration: { files: [file] }, size: 1 };
  const service = { name: 'a', version: 1, id: 'x', components: [web], queue: null, containers: [] };

  expect(read(readService, service)).toStrictEqual({
    value: {
      name: 'a',
      version: '1',
      components: [{ name: 'web', configuration: { files: [{ dest_file: 'a' }], properties: {}, env: {} } }],
    },
    warned: ['containers', 'components[0].size', 'components[0].configuration.files[0].mode'],
  });
  expect(read(readFlex, { number_of_containers: '2', state: 'STABLE', id: 'x' }, 'web')).toEqual({
    value: 2,
    warned: ['id'],
  });
});

it('treats __proto__ as a key like any other', () => {
  const { value, warned } = read(
    readService,
    JSON.parse(`{
      "name": "a", "version": "1", "components": [{"name": "web"}],
      "__proto__": {"queue": "x"}, "quicklinks": {"__proto__": 1}
    }`),
  );

  expect(warned).toEqual(['__proto__']);
  expect(value.queue).toBeUndefined();
  expect(Object.entries(value.quicklinks)).toEqual([['__proto__', '1']]);
});
