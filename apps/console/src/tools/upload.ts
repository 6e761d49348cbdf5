import { post, send } from '../api/http';

const BLOCK_BYTES = 64 * 2 ** 20;

const pathOf = (file: File): string => file.webkitRelativePath || file.name;

/** A manifest writes spaces, control characters, `:` and `\` in octal. */
const escaped = (path: string): string =>
  path.replace(
    /[^!-9;-[\]-~\u{80}-\u{10ffff}]/gu,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );

/** Stores one file, or the files of one folder, as a collection. Returns the reference to put in a job's input. */
export async function upload(files: [File, ...File[]]): Promise<string> {
  const whole = new Blob(files);
  const locators: string[] = [];
  for (let offset = 0; offset === 0 || offset < whole.size; offset += BLOCK_BYTES) {
    const response = await send('POST', '/v1/blocks', {}, whole.slice(offset, offset + BLOCK_BYTES));
    locators.push((await response.text()).trim());
  }
  let end = 0;
  const segments = files.map(
    (file) => `${(end += file.size) - file.size}:${file.size}:${escaped(pathOf(file))}`,
  );
  const { portable_data_hash: hash } = await post<{ portable_data_hash: string }>('/arvados/v1/collections', {
    collection: {
      manifest_text: `. ${[...locators, ...segments].join(' ')}\n`,
      properties: { type: 'input' },
    },
  });
  return `${hash}/${pathOf(files[0]).split('/')[0]}`;
}
